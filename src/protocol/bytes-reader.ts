import { closeBody, stopThenClose } from "./body.ts";
import { kindOf, toBytes } from "./bytes.ts";
import { readerOf } from "./stream-reader.ts";
import { runStreamingBody } from "./streaming-body.ts";
import type { Body, Chunk, MaybePromise } from "./types.ts";

/** The part of an iterator or a stream reader that reading a body takes. */
export interface ChunkSource {
  next(): MaybePromise<{ done?: boolean | undefined; value?: Chunk | undefined }>;
  return?(): unknown;
}

export function isBody(body: unknown): body is Body {
  if (typeof body === "string" || typeof body === "function" || body instanceof Blob) return true;
  return typeof body === "object" && body !== null && (Symbol.iterator in body || Symbol.asyncIterator in body);
}

export function notABody(body: unknown): TypeError {
  return new TypeError(`a body is a string, bytes, a Blob, a stream, an iterable or a function, not ${kindOf(body)}`);
}

/** Starts a body of any kind. */
export function chunksOf(body: Body): ChunkSource {
  if (!isBody(body)) throw notABody(body);
  if (typeof body === "string" || body instanceof Uint8Array) return [body].values();
  if (body instanceof Blob) return chunksOf(body.stream());
  if ("getReader" in body) return readerOf(body);
  if (Symbol.asyncIterator in body) return body[Symbol.asyncIterator]();
  return Symbol.iterator in body ? body[Symbol.iterator]() : runStreamingBody(body);
}

export const DONE = { done: true, value: undefined } as const;

/** Reads any body as bytes, and closes it exactly once: at its end, on an error, or on `close()`. */
export class BytesReader {
  readonly #body: Body;
  #source: ChunkSource | undefined;
  #closed = false;

  constructor(body: Body) {
    this.#body = body;
  }

  /** Empty chunks are skipped: in chunked encoding one would end the response. */
  next(): Promise<IteratorResult<Uint8Array, undefined>> {
    return this.nextUnless();
  }

  /** The next chunk that `takes` leaves. Those that it takes cost no promise of their own. */
  async nextUnless(takes?: (bytes: Uint8Array) => boolean): Promise<IteratorResult<Uint8Array, undefined>> {
    try {
      while (!this.#closed) {
        this.#source ??= chunksOf(this.#body);
        const { done, value } = await this.#source.next();
        if (done || this.#closed) break;
        const bytes = toBytes(value as Chunk);
        if (bytes.length > 0 && !takes?.(bytes)) return { done: false, value: bytes };
      }
    } catch (error) {
      await this.close();
      throw error;
    }
    await this.close();
    return DONE;
  }

  close(): MaybePromise<void> {
    if (this.#closed) return;
    this.#closed = true;
    const source = this.#source;
    return source ? stopThenClose(this.#body, () => source.return?.()) : closeBody(this.#body);
  }
}
