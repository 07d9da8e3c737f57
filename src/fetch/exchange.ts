import { BadRequest, BodyClosed, logError } from "../protocol/errors.ts";
import type { PullInput } from "../protocol/input.ts";
import type { Bindings, Body, BodyExtras, Env, MaybePromise, ResponseHeaders } from "../protocol/types.ts";
import type { HostSocket, SocketUpgrade, Upgrade } from "../protocol/upgrade.ts";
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
  finishedCallbacks: Env["rack.response_finished"] | undefined;
  /** What the app has prepared for a 101. */
  upgrade: Upgrade | undefined;
  readonly method: string;
  readonly bindings: Bindings;
  readonly keeper: WorkKeeper | undefined;
  upload: "untouched" | "begun" | "read" | "abandoned" = "untouched";
  #firstReader: string | undefined;
  #work: Promise<unknown> | undefined;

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
  /** The `url`, `headers` and `signal` of `request()`, which a host may be able to give without making it. */
  abstract requestUrl(): string;
  abstract copyHeaders(): Headers;
  abstract signal(): AbortSignal | undefined;
  /** The next piece of the request body, or `undefined` at its end. */
  protected abstract pull(): Promise<Uint8Array | undefined>;
  /** `headers` are valid and encoded for the wire; only `set-cookie` can be an array. They must not be changed. */
  abstract send(status: number, headers: ResponseHeaders, content: Content): MaybePromise<Sent>;

  address(): string | undefined {
    return undefined;
  }

  protocol(): string {
    return "HTTP/1.1";
  }

  /** Called when the app answers with a promise or a live body. */
  takeTime(): void {}

  /** Answers with a 101. It throws where the host can't. */
  switchProtocols(headers: ResponseHeaders): Sent {
    const { upgrade } = this;
    if (!upgrade) throw new TypeError("a 101 response comes from webSocket()");
    this.outliveRequest();
    if (!("attach" in upgrade)) return this.relayUpgrade(headers, upgrade);
    return this.openSocket(headers, {
      ...upgrade,
      attach: (socket) => {
        this.keeper?.track?.(socket);
        upgrade.attach(socket);
      },
    });
  }

  protected openSocket(_headers: ResponseHeaders, _upgrade: SocketUpgrade): Sent {
    throw new BadRequest("this host takes no WebSocket connections", 501);
  }

  /** Sends the 101 of a Fetch handler. */
  protected relayUpgrade(_headers: ResponseHeaders, _response: Response): Sent {
    throw new TypeError("this host can't relay a Fetch handler's 101; use webSocket()");
  }

  /** Called once the response is over. */
  end(): void {}

  /** `pull`, except that an upload which the host has given up on fails instead of seeming to end. */
  async readChunk(reader: "input" | "request" = "input"): Promise<Uint8Array | undefined> {
    // As with a runtime's own Request, the body belongs to whoever reads first.
    this.#firstReader ??= reader;
    if (this.#firstReader !== reader) throw new TypeError("the request body is already used");
    if (this.upload === "untouched") this.upload = "begun";
    const chunk = this.upload === "begun" ? await this.pull() : undefined;
    if (this.upload === "abandoned") throw new BodyClosed("rack.input: the response is over; read the request first");
    if (!chunk) this.upload = "read";
    return chunk;
  }

  /** Gives up on a half-read upload, which would block its connection, once no background work can want the rest. */
  protected async abandonUpload(discard: () => unknown): Promise<void> {
    await this.#work;
    if (this.upload !== "begun") return;
    this.upload = "abandoned";
    try {
      await discard();
    } catch {
      // The client has left.
    }
  }

  waitUntil(promise: Promise<unknown>): void {
    this.outliveRequest();
    const logged = Promise.resolve(promise).catch((error) => logError(this.env, error));
    this.keeper?.waitUntil(logged);
    this.#work = this.#work?.then(() => logged) ?? logged;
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
