// The encodings that this runtime has, and the choice among them for a client.

import type * as Zlib from "node:zlib";
import { toLazyStream } from "../../fetch/request-from-env.ts";
import { bodyChunks, readBody } from "../../protocol/body-tools.ts";
import { concatBytes } from "../../protocol/bytes.ts";
import { builtin } from "../../protocol/runtime.ts";
import type { Body, Chunk, MaybePromise } from "../../protocol/types.ts";
import { rankEncodings } from "../shared/accept-encoding.ts";

/** A value of `content-encoding`. */
export type Encoding = "gzip" | "br" | "zstd" | "deflate";

/** One encoding, as one runtime does it. */
export interface Encoder {
  name: Encoding;
  /** Whether `stream` can send each chunk on at once. */
  flushes: boolean;
  whole(content: Chunk): MaybePromise<Uint8Array>;
  stream(chunks: AsyncIterable<Uint8Array>, flush: boolean): AsyncIterable<Uint8Array>;
}

/** What a client will take. */
export interface Choice {
  /** Absent when it prefers no compression, or accepts none on offer. */
  encoder: Encoder | undefined;
  /** Whether it accepts the content as it is. */
  identity: boolean;
}

/** Clients send a handful of distinct headers, so answers are remembered, within these bounds. */
const MAX_REMEMBERED = 64;
const MAX_REMEMBERED_LENGTH = 128;

/** Makes a reader of `accept-encoding`. Among equals, the earlier offer wins. */
export function negotiator(offers: readonly Encoder[]): (header: string | undefined) => Choice {
  const remembered = new Map<string, Choice>();
  return (header = "") => {
    let choice = remembered.get(header);
    if (choice) return choice;
    choice = choose(header, offers);
    if (remembered.size === MAX_REMEMBERED) remembered.clear();
    if (header.length <= MAX_REMEMBERED_LENGTH) remembered.set(header, choice);
    return choice;
  };
}

function choose(header: string, offers: readonly Encoder[]): Choice {
  const names = offers.map((offer) => offer.name);
  const { ranked, identity } = rankEncodings(header, names);
  return { encoder: offers.find((offer) => offer.name === ranked[0]), identity };
}

/** Brotli's default, 11, is for compressing ahead of time. */
const BROTLI_QUALITY = 4;
/** 256 KB. For each open stream, brotli's default window would take 4 MB and zstd's 2 MB. */
const STREAM_WINDOW_BITS = 18;

/** The encoders for these encodings, without those that the runtime lacks. `level` is for gzip and deflate. */
export function encodersFor(encodings: readonly Encoding[], level: number): Encoder[] {
  return encodings.flatMap((name) => zlibEncoder(name, level) ?? webEncoder(name) ?? []);
}

/** An encoder on `node:zlib`, if the runtime has that module and this encoding in it. */
function zlibEncoder(name: Encoding, level: number): Encoder | undefined {
  const zlib = builtin<typeof Zlib>("node:zlib");
  if (!zlib) return undefined;
  const { constants } = zlib;
  const encoder = (whole: Encoder["whole"], open: (flush: boolean) => Zlib.Gzip): Encoder => ({
    name,
    flushes: true,
    whole,
    stream: (chunks, flush) => pump(chunks, () => open(flush)),
  });

  if (name === "zstd") {
    if (!zlib.zstdCompressSync) return undefined;
    return encoder(
      (content) => zlib.zstdCompressSync(content, { chunkSize: chunkSizeFor(content.length) }),
      (flush) =>
        zlib.createZstdCompress({
          params: { [constants.ZSTD_c_windowLog]: STREAM_WINDOW_BITS },
          flush: flush ? constants.ZSTD_e_flush : constants.ZSTD_e_continue,
        }) as Zlib.Gzip,
    );
  }
  if (name === "br") {
    if (!zlib.brotliCompressSync) return undefined;
    const params = (windowBits: number): Record<number, number> => ({
      [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY,
      [constants.BROTLI_PARAM_LGWIN]: windowBits,
    });
    return encoder(
      (content) =>
        zlib.brotliCompressSync(content, {
          chunkSize: chunkSizeFor(content.length),
          params: params(windowBitsFor(content.length, 22)),
        }),
      (flush) =>
        zlib.createBrotliCompress({
          params: params(STREAM_WINDOW_BITS),
          flush: flush ? constants.BROTLI_OPERATION_FLUSH : constants.BROTLI_OPERATION_PROCESS,
        }) as Zlib.Gzip,
    );
  }
  const [compress, create] =
    name === "gzip" ? [zlib.gzipSync, zlib.createGzip] : [zlib.deflateSync, zlib.createDeflate];
  return encoder(
    (content) => {
      // For a small body, much of the cost is in setting up tables, so they are no larger than it can use.
      const windowBits = windowBitsFor(content.length, 15);
      return compress(content, {
        level,
        windowBits,
        memLevel: windowBits - 7,
        chunkSize: chunkSizeFor(content.length),
      });
    },
    (flush) => create({ level, flush: flush ? constants.Z_SYNC_FLUSH : constants.Z_NO_FLUSH }),
  );
}

/** zlib keeps 262 bytes of its window for looking ahead. */
function windowBitsFor(size: number, most: number): number {
  return Math.min(Math.max(32 - Math.clz32(size + 262), 11), most);
}

/** Room for the output in one piece, as a rule. Under 4 KB it comes from the Buffer pool. */
function chunkSizeFor(size: number): number {
  return Math.min((size >>> 1) + 128, 65_536);
}

/** Writes one chunk at a time and yields what comes out, so the source is read no faster than the client reads. */
async function* pump(chunks: AsyncIterable<Uint8Array>, open: () => Zlib.Gzip): AsyncGenerator<Uint8Array> {
  const compressor = open();
  const output: Uint8Array[] = [];
  let fail: ((error: unknown) => void) | undefined;
  compressor.on("data", (bytes) => output.push(bytes)).on("error", (error) => fail?.(error));
  const step = async (start: (done: (error?: Error | null) => void) => void): Promise<Uint8Array> => {
    await new Promise<void>((resolve, reject) => {
      fail = reject;
      start((error) => (error ? reject(error) : resolve()));
    });
    // What the stream still holds comes out as `data` events.
    while (compressor.read() !== null);
    return concatBytes(output.splice(0));
  };
  try {
    for await (const chunk of chunks) yield await step((done) => compressor.write(chunk, done));
    yield await step((done) => compressor.once("end", done).end());
  } finally {
    compressor.destroy();
  }
}

/** `CompressionStream`, for runtimes without `node:zlib`. It is asynchronous, and has no way to flush. */
function webEncoder(name: Encoding): Encoder | undefined {
  if (typeof CompressionStream === "undefined" || (name !== "gzip" && name !== "deflate")) return undefined;
  const compress = (body: Body): Body =>
    toLazyStream(body).pipeThrough(new CompressionStream(name) as TransformStream<Uint8Array, Uint8Array>);
  return {
    name,
    flushes: false,
    whole: (content) => readBody(compress(content), { limit: Number.POSITIVE_INFINITY }),
    stream: (chunks) => bodyChunks(compress(chunks)),
  };
}
