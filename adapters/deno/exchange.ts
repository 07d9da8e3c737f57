import { keepHeaders } from "../../src/fetch/env.ts";
import type { Content, WorkKeeper } from "../../src/fetch/exchange.ts";
import { newResponse } from "../../src/fetch/fetch-exchange.ts";
import { PlainExchange } from "../../src/fetch/plain-exchange.ts";
import { abandonUpload } from "../../src/fetch/request-body.ts";
import { pathStart } from "../../src/fetch/target.ts";
import { Transfer, toStream } from "../../src/fetch/transfer.ts";
import { unmapped } from "../../src/protocol/address.ts";
import { allowsBody } from "../../src/protocol/headers.ts";
import type { Bindings, ResponseHeaders } from "../../src/protocol/types.ts";
import type { HostSocket, SocketUpgrade } from "../../src/protocol/upgrade.ts";
import type { LiveBodies } from "./live-bodies.ts";

declare const Deno: {
  upgradeWebSocket(request: Request, options: { idleTimeout: number }): { socket: HostSocket; response: Response };
};

/** The second argument of a `Deno.serve` handler. */
export interface DenoInfo {
  remoteAddr?: { hostname?: string };
}

export class DenoExchange extends PlainExchange {
  /** The Request that Deno made, where a framework has passed on a copy. */
  native: Request = this.original;
  override readonly server: DenoInfo | undefined;
  readonly #liveBodies: LiveBodies | undefined;
  #transfer: Transfer | undefined;

  constructor(
    request: Request,
    info: DenoInfo | undefined,
    bindings?: Bindings,
    keeper?: WorkKeeper,
    liveBodies?: LiveBodies,
  ) {
    super(request, bindings, keeper);
    this.server = info;
    this.#liveBodies = liveBodies;
  }

  override url(): string {
    const { url } = this.original;
    // Deno reports `OPTIONS *` as `OPTIONS /*`.
    return this.method === "OPTIONS" && url.slice(pathStart(url)) === "/*" ? `${url.slice(0, -2)}*` : url;
  }

  override send(status: number, headers: ResponseHeaders, content: Content): Response {
    if (content instanceof Transfer) return newResponse(this.#stream(content), status, headers);
    // Given no body, Deno would answer HEAD with a length of 0 where the length is unknown.
    const unknownLength = content === null && allowsBody(status) && headers["content-length"] === undefined;
    return newResponse(
      unknownLength ? new ReadableStream({ start: (stream) => stream.close() }) : content,
      status,
      headers,
    );
  }

  #stream(transfer: Transfer): ReadableStream {
    // A stream that Deno sends by itself can't be cut when the server closes, so an endless one goes through here.
    const native = transfer.length !== undefined && this.nativeStream(transfer);
    if (native) return native;
    this.#transfer = transfer;
    return toStream(transfer, (controller) => this.#liveBodies?.add(transfer, controller));
  }

  override openSocket(headers: ResponseHeaders, upgrade: SocketUpgrade): Response {
    keepHeaders(this.env);
    // Deno pings halfway through this time.
    const { socket, response } = Deno.upgradeWebSocket(this.native, { idleTimeout: 2 * upgrade.pingSeconds });
    upgrade.attach(socket);
    return this.relayUpgrade(headers, response);
  }

  /** Deno accepts only the Response that it made. */
  override relayUpgrade(headers: ResponseHeaders, response: Response): Response {
    for (const name in headers) {
      response.headers.delete(name);
      for (const value of [headers[name] ?? []].flat()) response.headers.append(name, value);
    }
    return response;
  }

  override end(): void {
    if (this.#transfer) this.#liveBodies?.delete(this.#transfer);
    if (this.upload === "begun") abandonUpload(this, () => this.reader?.cancel());
  }

  override address(): string | undefined {
    try {
      return unmapped(this.server?.remoteAddr?.hostname);
    } catch {
      // The getter throws once the response has been sent.
      return undefined;
    }
  }
}
