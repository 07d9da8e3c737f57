import { nativeOf } from "../protocol/native.ts";
import type { Bindings, ResponseHeaders } from "../protocol/types.ts";
import { type Content, Exchange, type WorkKeeper } from "./exchange.ts";
import { decodeHeader } from "./header-text.ts";
import type { Transfer } from "./transfer.ts";

/** An exchange on any host that takes a `Request` and wants a `Response`. */
export abstract class FetchExchange extends Exchange<Response> {
  override readonly original: Request;
  protected reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(request: Request, bindings?: Bindings, keeper?: WorkKeeper) {
    super(request.method, bindings, keeper);
    this.original = request;
  }

  url(): string {
    return this.original.url;
  }

  header(name: string): string | undefined {
    const value = this.original.headers.get(name);
    return value === null ? undefined : decodeHeader(value);
  }

  headerNames(): Iterable<string> {
    return this.original.headers.keys();
  }

  request(): Request {
    return this.original;
  }

  requestUrl(): string {
    return this.original.url;
  }

  copyHeaders(): Headers {
    return new Headers(this.original.headers);
  }

  signal(): AbortSignal {
    return this.original.signal;
  }

  protected async pull(): Promise<Uint8Array | undefined> {
    this.reader ??= this.original.body?.getReader();
    return (await this.reader?.read())?.value;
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

export function headersInit(headers: ResponseHeaders): HeadersInit {
  // A record loses a header named __proto__ on some runtimes.
  if (!Array.isArray(headers["set-cookie"]) && !Object.hasOwn(headers, "__proto__")) {
    return headers as Record<string, string>;
  }
  const lines: [string, string][] = [];
  for (const name in headers) for (const value of [headers[name] ?? []].flat()) lines.push([name, value]);
  return lines;
}
