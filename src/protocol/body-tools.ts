import { bodySize, bufferedBody, closeBody } from "./body.ts";
import { BodyReader, closeThen } from "./body-reader.ts";
import { concatBytes } from "./bytes.ts";
import { CODED, codedBehind } from "./coded.ts";
import { NATIVE, type Sending } from "./native.ts";
import type { Body, BodyExtras, Chunk, MaybePromise } from "./types.ts";
import { warnOfUnknownOptions } from "./warn.ts";

/** A body that `bodyProxy` or `transformBody` made. Closing it more than once is harmless. */
export type ClosableBody = (Chunk[] | AsyncIterable<Uint8Array>) & BodyExtras & { close(): MaybePromise<void> };

/**
 * The same content, with a callback that runs once, after the body is closed. A body in memory stays in memory.
 *
 * @example return [status, headers, bodyProxy(body, () => connection.release())];
 */
export function bodyProxy(body: Body, onClose: () => unknown): ClosableBody {
  const extras = body as BodyExtras;
  const kept = { toPath: extras.toPath?.bind(body), type: extras.type };
  const content = bufferedBody(body);
  if (content === undefined) {
    const coded = codedBehind(body, (triple) => bodyProxy(triple[2], onClose));
    return Object.assign(new BodyReader(body, onClose), kept, { byteLength: bodySize(body), [CODED]: coded });
  }
  let closed = false;
  const close = (): MaybePromise<void> => {
    if (closed) return;
    closed = true;
    return closeThen(() => closeBody(body), onClose);
  };
  return Object.assign(content.length > 0 ? [content] : [], kept, { close, byteLength: extras.byteLength });
}

/**
 * Any body as an async iterable of bytes. The body is closed when the loop ends, however it ends.
 *
 * @example for await (const bytes of bodyChunks(body)) hash.update(bytes);
 */
export function bodyChunks(body: Body): AsyncIterable<Uint8Array> {
  return new BodyReader(body);
}

/**
 * A body made from another, chunk by chunk and with backpressure. Closing it closes the original, started or not,
 * which a bare generator would miss. Delete `content-length` if the size changes.
 *
 * @example
 * transformBody(body, async function* (chunks) {
 *   yield* chunks;
 *   yield "<!-- the end -->";
 * });
 */
export function transformBody(
  body: Body,
  transform: (chunks: AsyncIterable<Uint8Array>) => AsyncIterable<Chunk>,
): ClosableBody {
  const original = new BodyReader(body);
  const transformed = { [Symbol.asyncIterator]: () => transform(original)[Symbol.asyncIterator]() };
  return new BodyReader(transformed, () => original.close());
}

/** A body over a stream from one of a Worker's bindings, which is opened only if the body is sent or read. */
export function lazyNativeBody(byteLength: number, open: () => Promise<ReadableStream>): Exclude<Body, string> {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* new BodyReader(await open());
  }
  return Object.assign(chunks(), {
    byteLength,
    [NATIVE]: (sending: Sending) => (sending === "piped" ? open() : undefined),
  });
}

/** Options of `readBody` and `readBodyText`. */
export interface ReadBodyOptions {
  /** The most bytes to hold; past it the read rejects with a RangeError. Default: 64 MB. */
  limit?: number;
}

/**
 * Reads a whole body and closes it. This holds up a live stream, so middleware prefers `transformBody`.
 *
 * @example const bytes = await readBody(body);
 */
export async function readBody(body: Body, options: ReadBodyOptions = {}): Promise<Uint8Array> {
  warnOfUnknownOptions("readBody", options, ["limit"]);
  const { limit = 64 * 2 ** 20 } = options;
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const bytes of new BodyReader(body)) {
    size += bytes.length;
    if (size > limit) throw new RangeError(`readBody: the body is over ${limit} bytes; raise the limit option`);
    pieces.push(bytes);
  }
  return concatBytes(pieces);
}

/**
 * `readBody`, decoded as UTF-8.
 *
 * @example const page = await readBodyText(body);
 */
export async function readBodyText(body: Body, options?: ReadBodyOptions): Promise<string> {
  return new TextDecoder().decode(await readBody(body, options));
}
