import { BodyClosed, logError } from "../protocol/errors.ts";
import type { PullInput } from "../protocol/input.ts";
import type { Bindings, Body, BodyExtras, Env, MaybePromise, ResponseHeaders } from "../protocol/types.ts";
import type { HostSocket, SocketUpgrade, Switch } from "../protocol/upgrade.ts";
import type { Transfer } from "./transfer.ts";

/** A response's content, once it is known how it will be sent. */
export type Content = string | Uint8Array | Blob | Transfer | null;

/** What keeps work alive after a response: a Worker's `ctx`, or a server that waits for it when it closes. */
export interface WorkKeeper {
  waitUntil(promise: Promise<unknown>): void;
  /** Given each WebSocket, by a server that must close them when it closes. */
  track?(socket: HostSocket): void;
}

/** Whether the exchange is one of `serve`, and so straight from a socket. */
export function isServed(exchange: Exchange): boolean {
  return exchange.keeper?.track !== undefined;
}

/**
 * One request and its response, as a host presents them. This is the whole contract between the translation layer and
 * an adapter; `Sent` is what the host wants back.
 */
export abstract class Exchange<Sent = unknown> {
  /** Set before the app runs. */
  declare env: Env;
  /** The env's entries, for as long as the only headers among them are those that layers wrote. */
  declare written: Partial<Env> | undefined;
  /** The `rack.input` that reads from this host, once someone has asked for it. */
  declare input: PullInput | undefined;
  /** The Request that the host made, if it makes them. */
  declare readonly original: Request | undefined;
  /** What Deno and Bun pass to a handler after the Request. */
  declare readonly server: object | undefined;
  /** The env's own list, once someone has asked for it. */
  declare finishedCallbacks: Env["rack.response_finished"] | undefined;
  /** What the app has prepared for a 101. */
  declare upgrade: Switch | undefined;
  declare readonly method: string;
  declare readonly bindings: Bindings;
  declare readonly keeper: WorkKeeper | undefined;
  upload: "untouched" | "begun" | "read" | "abandoned" = "untouched";
  /** Settles once the work given to `waitUntil` so far has. */
  declare background: Promise<unknown> | undefined;

  constructor(method: string, bindings: Bindings | undefined, keeper: WorkKeeper | undefined) {
    this.method = method;
    this.bindings = bindings ?? ({} as Bindings);
    this.keeper = keeper;
  }

  /** Absolute, but otherwise as the host gave it: the authority may be invalid and the path raw. */
  abstract url(): string;
  /** A request header as text. `name` is in lower case. */
  abstract header(name: string): string | undefined;
  abstract headerNames(): Iterable<string>;
  abstract request(): Request;
  /** The `url`, `headers` and `signal` of `request()`, from a host that can give them without making it. */
  requestUrl?(): string;
  copyHeaders?(): Headers;
  signal?(): AbortSignal | undefined;
  /** `request()`, for a handler that may change its headers, which the env must not follow. */
  lendRequest?(): Request;
  /** The next piece of the request body, or `undefined` at its end. */
  protected abstract pull(): Promise<Uint8Array | undefined>;
  /** `headers` are valid and encoded for the wire; only `set-cookie` can be an array. They must not be changed. */
  abstract send(status: number, headers: ResponseHeaders, content: Content): MaybePromise<Sent>;

  /** The peer's address and the version of HTTP, from a host that tells them. */
  address?(): string | undefined;
  protocol?(): string | undefined;

  /** Called when the app answers with a promise or a live body. */
  takeTime?(): void;

  /** Answers with a 101 and opens a WebSocket, on a host that can. See `offerUpgrade`. */
  openSocket?(headers: ResponseHeaders, upgrade: SocketUpgrade): Sent;

  /** Sends the 101 of a Fetch handler, on a host that can. */
  relayUpgrade?(headers: ResponseHeaders, response: Response): Sent;

  /** Called once the response is over. */
  end?(): void;

  /** `pull`, except that an upload which the host has given up on fails instead of seeming to end. */
  async readChunk(): Promise<Uint8Array | undefined> {
    if (this.upload === "untouched") this.upload = "begun";
    const chunk = this.upload === "begun" ? await this.pull() : undefined;
    if (this.upload === "abandoned") throw new BodyClosed("rack.input: the response is over; read the request first");
    if (!chunk) this.upload = "read";
    return chunk;
  }

  waitUntil(promise: Promise<unknown>): void {
    this.outliveRequest();
    const logged = Promise.resolve(promise).catch((error) => logError(this.env, error));
    this.keeper?.waitUntil(logged);
    this.background = this.background?.then(() => logged) ?? logged;
  }

  /** Whether anything waits for the end of the response. A runtime does not say when it has sent its own content. */
  awaitsEnd(body: Body): boolean {
    return Boolean((body as BodyExtras).close || this.finishedCallbacks?.length || this.upload === "begun");
  }

  /** Deno and Bun forget the peer once they have the response; reading the key keeps it in the env. */
  outliveRequest(): void {
    void this.env.REMOTE_ADDR;
  }
}
