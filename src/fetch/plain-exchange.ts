import { nativeOf } from "../protocol/native.ts";
import { onDeno } from "../protocol/runtime.ts";
import type { MaybePromise, ResponseHeaders } from "../protocol/types.ts";
import type { Content } from "./exchange.ts";
import { FetchExchange, newResponse } from "./fetch-exchange.ts";
import { decodeHeader } from "./header-text.ts";
import { Transfer, toStream } from "./transfer.ts";

/** An exchange on a Fetch host that needs nothing special to send a response. */
export class PlainExchange extends FetchExchange {
  protected reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  /** The headers as they came, once a handler can change those of the Request. */
  #sent: Headers | undefined;

  override header(name: string): string | undefined {
    const value = (this.#sent ?? this.original.headers).get(name) ?? undefined;
    return value && decodeHeader(value);
  }

  override headerNames(): Iterable<string> {
    return (this.#sent ?? this.original.headers).keys();
  }

  override lendRequest(): Request {
    // Deno's are immutable.
    if (!onDeno) this.#sent ??= new Headers(this.original.headers);
    return this.original;
  }

  protected async pull(): Promise<Uint8Array | undefined> {
    this.reader ??= this.original.body?.getReader();
    return (await this.reader?.read())?.value;
  }

  send(status: number, headers: ResponseHeaders, content: Content): MaybePromise<Response> {
    return newResponse(content instanceof Transfer ? this.#contentOf(content) : content, status, headers);
  }

  #contentOf(transfer: Transfer): ReadableStream | Uint8Array {
    const native = this.nativeStream(transfer);
    if (native) return native;
    const bytes = nativeOf(transfer.body, "held");
    if (!(bytes instanceof Uint8Array)) return toStream(transfer);
    // As a stream, it would lose its length on Bun.
    transfer.end();
    return bytes;
  }

  /** A host that has upgraded a request accepts only the Response that goes with that. */
  override relayUpgrade(_headers: ResponseHeaders, response: Response): Response {
    return response;
  }
}
