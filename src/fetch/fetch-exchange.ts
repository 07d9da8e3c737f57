import { headersInit } from "../protocol/headers.ts";
import { nativeOf } from "../protocol/native.ts";
import type { Bindings, ResponseHeaders } from "../protocol/types.ts";
import { type Content, Exchange, type WorkKeeper } from "./exchange.ts";
import type { Transfer } from "./transfer.ts";

/** An exchange on any host that takes a `Request` and wants a `Response`. */
export abstract class FetchExchange extends Exchange<Response> {
  declare readonly original: Request;

  constructor(request: Request, bindings?: Bindings, keeper?: WorkKeeper) {
    super(request.method, bindings, keeper);
    this.original = request;
  }

  url(): string {
    return this.original.url;
  }

  header(name: string): string | undefined {
    return this.original.headers.get(name) ?? undefined;
  }

  headerNames(): Iterable<string> {
    return this.original.headers.keys();
  }

  request(): Request {
    return this.original;
  }

  /** A stream that the runtime can send by itself, in place of the transfer. */
  protected nativeStream({ body }: Transfer): ReadableStream | undefined {
    const native = !this.awaitsEnd(body) && nativeOf(body, "given");
    return native instanceof ReadableStream ? native : undefined;
  }
}

/** `headers` are as `wireHeaders` returns them. */
export function newResponse(
  content: Exclude<Content, Transfer> | ReadableStream,
  status: number,
  headers: ResponseHeaders,
): Response {
  const init: ResponseInit & { encodeBody?: "manual" } = { status, headers: headersInit(headers) };
  // workerd would otherwise compress what is compressed already. Other runtimes ignore the field.
  if (headers["content-encoding"] !== undefined) init.encodeBody = "manual";
  // Some runtimes would give "" a content-type.
  return new Response((content || null) as BodyInit | null, init);
}
