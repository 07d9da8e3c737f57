import type { Content, WorkKeeper } from "../../src/fetch/exchange.ts";
import { newResponse } from "../../src/fetch/fetch-exchange.ts";
import { PlainExchange } from "../../src/fetch/plain-exchange.ts";
import { Transfer, toStream } from "../../src/fetch/transfer.ts";
import { unmapped } from "../../src/protocol/address.ts";
import { toBytes } from "../../src/protocol/bytes.ts";
import { headersInit } from "../../src/protocol/headers.ts";
import type { Bindings, MaybePromise, ResponseHeaders } from "../../src/protocol/types.ts";
import type { SocketUpgrade } from "../../src/protocol/upgrade.ts";
import { noSockets } from "../../src/protocol/upgrade.ts";

/** The second argument of a `Bun.serve` handler. Its methods know only the Request that Bun made, not a copy. */
export interface BunServer {
  port: number;
  requestIP(request: Request): { address: string } | null;
  timeout(request: Request, seconds: number): void;
  upgrade(request: Request, options: { headers: Headers; data: SocketUpgrade }): boolean;
  stop(force?: boolean): Promise<void>;
}

/** The system takes a body this small at once, so a client that pauses holds none of it up. */
const FITS_IN_SOCKET = 16_384;

export class BunExchange extends PlainExchange {
  /** The Request that Bun made, where a framework has passed on a copy. */
  native: Request = this.original;
  override readonly server: BunServer | undefined;

  constructor(request: Request, server: BunServer | undefined, bindings?: Bindings, keeper?: WorkKeeper) {
    super(request, bindings, keeper);
    this.server = server;
  }

  override url(): string {
    const { url } = this.original;
    // Without a valid Host, Bun's URL is relative.
    return url[0] === "/" ? `http://localhost:${this.server?.port ?? 80}${url}` : url;
  }

  override address(): string | undefined {
    return unmapped(this.server?.requestIP(this.native)?.address);
  }

  override send(status: number, headers: ResponseHeaders, content: Content): MaybePromise<Response> {
    const size = content instanceof Blob ? content.size : (content as { length?: number } | null)?.length;
    if (size && size > FITS_IN_SOCKET) this.takeTime();
    if (content && headers["content-type"] === undefined) return newResponse(untyped(content), status, headers);
    return super.send(status, headers, content);
  }

  override openSocket(headers: ResponseHeaders, data: SocketUpgrade): Response {
    // Told of no subprotocol, Bun would agree to the client's first.
    const sent = new Headers(headersInit({ "sec-websocket-protocol": "", ...headers }));
    if (!this.server?.upgrade(this.native, { headers: sent, data })) {
      throw noSockets();
    }
    // Bun has answered already and ignores this, but Hono wants a Response.
    return new Response();
  }

  /** Bun would cut a slow handler, a quiet stream or a paused download as idle; no other runtime does. */
  override takeTime(): void {
    this.server?.timeout(this.native, 0);
  }
}

/** Bun gives a default type to all content but a stream that a script made. */
function untyped(content: NonNullable<Content>): ReadableStream | null {
  if (content instanceof Transfer) return toStream(content);
  if (content instanceof Blob) return content.stream().pipeThrough(new TransformStream());
  if (content.length === 0) return null;
  return new ReadableStream({
    start(stream) {
      stream.enqueue(toBytes(content));
      stream.close();
    },
  });
}
