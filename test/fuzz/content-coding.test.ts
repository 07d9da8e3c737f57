import { setTimeout as sleep } from "node:timers/promises";
import * as zlib from "node:zlib";
import { fromFetch, readBody } from "edge-rack";
import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { expect } from "vitest";
import { fuzz } from "./fuzz.ts";

const { BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY } = zlib.constants;
/** With most window sizes, empty content becomes one byte that is text too, such as "3". */
function brotli(bytes, level) {
  const params = { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_LGWIN]: bytes.length > 0 ? 15 + level : 22 };
  return zlib.brotliCompressSync(bytes, { params });
}

const coding = fc.constantFrom(
  ["gzip", (bytes, level) => zlib.gzipSync(bytes, { level })],
  ["X-Gzip", (bytes, level) => zlib.gzipSync(bytes, { level })],
  ["deflate", (bytes, level) => zlib.deflateSync(bytes, { level })],
  ["deflate", (bytes, level) => zlib.deflateRawSync(bytes, { level })],
  ["br", brotli],
  ["gzip, BR", (bytes, level) => brotli(zlib.gzipSync(bytes), level)],
  ["zstd", (bytes) => zlib.zstdCompressSync(bytes)],
);
const text = fc
  .tuple(fc.string({ unit: "grapheme", minLength: 1 }), fc.constantFrom(1, 3, 400))
  .map(([piece, times]) => Buffer.from(piece.repeat(times)))
  .filter((content) => content.length > 1);
const bytes = fc.uint8Array({ maxLength: 300, size: "max" }).map((array) => Buffer.from(array));
/** Where the content pauses, if it does. */
const pause = (least) => fc.option(fc.integer({ min: least, max: 20 }), { freq: 2 });

/** The label and the bytes that come out of `fromFetch`. */
async function relayed(label, content, pauseAt) {
  async function* inTwo() {
    yield content.subarray(0, pauseAt);
    await sleep(2);
    yield content.subarray(pauseAt);
  }
  const body = pauseAt === null ? content : ReadableStream.from(inTwo());
  const app = fromFetch(() => new Response(body, { headers: { "content-encoding": label } }));
  const [, headers, sent] = await app(envFor());
  return [headers["content-encoding"], Buffer.from(await readBody(sent))];
}

fuzz(
  "compressed content keeps its label",
  fc.tuple(coding, fc.oneof(text, bytes), fc.nat(9), pause(8)),
  async ([[label, compress], plain, level, pauseAt]) => {
    const content = compress(plain, level);
    expect(await relayed(label, content, pauseAt)).toEqual([label, content]);
  },
);

fuzz("text loses a label of compression", fc.tuple(coding, text, pause(0)), async ([[label], content, pauseAt]) => {
  expect(await relayed(label, content, pauseAt)).toEqual([undefined, content]);
});

fuzz(
  "any bytes under any label arrive whole",
  fc.tuple(coding, bytes, pause(0)),
  async ([[label], content, pauseAt]) => {
    expect((await relayed(label, content, pauseAt))[1]).toEqual(content);
  },
);
