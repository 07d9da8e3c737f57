import type * as Zlib from "node:zlib";
import { concatBytes } from "../../protocol/bytes.ts";
import { lazyStream } from "../../protocol/lazy-stream.ts";
import { builtin } from "../../protocol/runtime.ts";

type Chunks = AsyncIterable<Uint8Array>;

const DECODERS = {
  gzip: "createGunzip",
  deflate: "createInflate",
  "deflate-raw": "createInflateRaw",
  br: "createBrotliDecompress",
  zstd: "createZstdDecompress",
} as const;

type Format = keyof typeof DECODERS;

/** Whether this runtime can undo a content coding, given in lower case. */
export function canDecompress(coding: string): boolean {
  if (coding === "gzip" || coding === "x-gzip" || coding === "deflate") return true;
  return (coding === "br" || coding === "zstd") && builtin<typeof Zlib>("node:zlib")?.[DECODERS[coding]] !== undefined;
}

/** Undoes one coding that `canDecompress` allows, as the result is read. */
export async function* decompress(source: Chunks, coding: string): Chunks {
  const reader = source[Symbol.asyncIterator]();
  let start: Uint8Array = new Uint8Array();
  while (start.length < 2) {
    const next = await reader.next();
    if (next.done) break;
    start = concatBytes([start, next.value]);
  }
  // Those who compress every body label an empty one too.
  if (start.length === 0) return;

  async function* whole(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => reader };
  }
  const format = (coding === "deflate" && !isWrapped(start) ? "deflate-raw" : coding.replace("x-", "")) as Format;
  const zlib = builtin<typeof Zlib>("node:zlib");
  yield* zlib ? throughZlib(whole(), zlib[DECODERS[format]]()) : throughWebStream(whole(), format as CompressionFormat);
}

/** `deflate` means zlib's format (RFC 1950), but .NET and PHP leave out its header. */
function isWrapped([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && ((method << 8) | flags) % 31 === 0;
}

/** A write finishes only once its output has been taken, so a small chunk can't swell in memory. */
async function* throughZlib(chunks: Chunks, stream: Zlib.Gunzip): Chunks {
  async function feed(): Promise<void> {
    for await (const chunk of chunks) {
      await new Promise((written) => stream.write(chunk, written));
      if (stream.destroyed) return;
    }
    stream.end();
  }
  feed().catch((error) => stream.destroy(error));
  yield* stream;
}

/** `DecompressionStream` inflates all that it is given at once, and deflate can swell a thousandfold. */
const WEB_SLICE_BYTES = 1024;

async function* throughWebStream(chunks: Chunks, format: CompressionFormat): Chunks {
  async function* sliced(): AsyncGenerator<Uint8Array, undefined> {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += WEB_SLICE_BYTES) yield chunk.subarray(at, at + WEB_SLICE_BYTES);
    }
  }
  const slices = sliced();
  const decompressor = new DecompressionStream(format) as TransformStream<Uint8Array, Uint8Array>;
  yield* lazyStream(async () => (await slices.next()).value).pipeThrough(decompressor);
}
