// A Response's `content-encoding` may be untrue. fetch() decodes a body but leaves its label, a copy of its result
// shows no sign of that, and on Workers a handler sets the label to ask the runtime to compress. So the bytes decide.
import { headerValue } from "../protocol/headers.ts";
import { builtin, onDeno } from "../protocol/runtime.ts";
import type { MaybePromise, ResponseHeaders } from "../protocol/types.ts";
import { MAX_HELD_BYTES, type Peek } from "./peek.ts";

const isGzip = ([first, second]: Uint8Array): boolean => first === 0x1f && second === 0x8b;

const isZstd = ([a = 0, b, c]: Uint8Array): boolean =>
  (a === 0x28 && b === 0xb5 && c === 0x2f) || (a >> 4 === 5 && b === 0x2a && c === 0x4d);

/** How each coding's data is known (RFC 1952, RFC 1950, RFC 7932, RFC 8878). */
const CODINGS = /* @__PURE__ */ new Map<string, (content: Peek) => MaybePromise<boolean>>([
  ["gzip", (content) => isGzip(content.bytes())],
  ["x-gzip", (content) => isGzip(content.bytes())],
  ["deflate", isDeflate],
  ["br", isBrotli],
  ["zstd", (content) => isZstd(content.bytes())],
]);

const ARCHIVE_TYPE = /^$|gzip|tar|compress|octet-stream/i;

/** How much of a live body is decoded on trial. */
const TRIAL_BYTES = 4096;

/** Takes `content-encoding` off content that is not coded. `fetched` is for fetch()'s own result. */
export async function correctCoding(headers: ResponseHeaders, content: Peek, fetched: boolean): Promise<void> {
  // The last coding is the outermost (RFC 9110 §8.4), and a runtime decodes all of them or none.
  const coding = /[^\s,]+(?=[\s,]*$)/.exec(headerValue(headers, "content-encoding")?.toLowerCase() ?? "")?.[0] ?? "";
  const isCoded = CODINGS.get(coding);
  // A coding that is unknown here is unknown to the runtimes too.
  if (!isCoded) return;
  await content.readPast(2);
  if (!(await isCoded(content)) || (await wasCodedTwice(headers, content, fetched))) markDecoded(headers);
}

/** Whether fetch(), unless it is told not to, decodes what has these headers. Deno takes the label off when it does. */
export function isDecodedByFetch(headers: ResponseHeaders): boolean {
  return !onDeno && /^(?:gzip|br)$/i.test(headerValue(headers, "content-encoding") ?? "");
}

/** The length and a strong `etag` described the coded bytes too. */
export function markDecoded(headers: ResponseHeaders): void {
  delete headers["content-encoding"];
  delete headers["content-length"];
  const etag = headerValue(headers, "etag");
  if (etag?.startsWith('"')) headers.etag = `W/${etag}`;
}

/** Decoded content looks coded if it is a compressed file itself. Its length tells, or failing that its type. */
async function wasCodedTwice(headers: ResponseHeaders, content: Peek, fetched: boolean): Promise<boolean> {
  const declared = Number(headerValue(headers, "content-length"));
  if (declared <= MAX_HELD_BYTES) await content.readPast(MAX_HELD_BYTES);
  if (!content.complete || Number.isNaN(declared)) {
    const mayBeArchive = isGzip(content.bytes()) && ARCHIVE_TYPE.test(headerValue(headers, "content-type") ?? "");
    return fetched && isDecodedByFetch(headers) && mayBeArchive && content.length !== declared;
  }
  if (content.size === declared) return false;
  // A handler that compressed the content may have left its old length, which gzip has in its last four bytes.
  const bytes = content.bytes();
  return fetched || (isGzip(bytes) && bytes.subarray(-4).reduceRight((size, byte) => size * 256 + byte) !== declared);
}

/** Some servers leave out the zlib header, and browsers read that too. */
function isDeflate(content: Peek): MaybePromise<boolean> {
  if (isText(content.bytes())) return false;
  const [first = 0, second = 0] = content.bytes();
  if (first % 16 === 8 && (first * 256 + second) % 31 === 0) return true;
  if (content.complete && content.size === 2) return first === 3 && second === 0;
  const zlib = builtin<typeof import("node:zlib")>("node:zlib");
  return zlib ? decodesOnTrial(content, zlib.inflateRawSync, zlib.constants.Z_SYNC_FLUSH) : false;
}

function isBrotli(content: Peek): MaybePromise<boolean> {
  if (content.complete && content.size <= 2) return /^(?:6|59|161,1)$/.test(content.bytes().join());
  if (isText(content.bytes())) return false;
  const zlib = builtin<typeof import("node:zlib")>("node:zlib");
  return zlib ? decodesOnTrial(content, zlib.brotliDecompressSync, zlib.constants.BROTLI_OPERATION_FLUSH) : true;
}

/** For data that has no signature: whether it decodes to something. With `flush`, a decoder accepts a mere start. */
async function decodesOnTrial(
  content: Peek,
  decode: (bytes: Uint8Array, options: object) => Uint8Array,
  flush: number,
): Promise<boolean> {
  for (;;) {
    const whole = content.complete && content.size <= MAX_HELD_BYTES;
    const bytes = content.bytes().subarray(0, whole ? undefined : TRIAL_BYTES);
    const options = { maxOutputLength: MAX_HELD_BYTES, ...(!whole && { finishFlush: flush }) };
    const size = decodedSize(() => decode(bytes, options));
    if (size !== 0 || whole || content.size >= TRIAL_BYTES) return Boolean(size);
    await content.readPast(content.size);
  }
}

/** `undefined` for data that the decoder refuses. */
function decodedSize(decode: () => Uint8Array): number | undefined {
  try {
    return decode().length;
  } catch (error) {
    return (error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE" || error instanceof RangeError
      ? MAX_HELD_BYTES
      : undefined;
  }
}

/** Whether the bytes start as UTF-8 with no control characters but white space, which compressed data never does. */
function isText(bytes: Uint8Array): boolean {
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes.subarray(0, TRIAL_BYTES), { stream: true });
    return !/[^\t\n\r -\uffff]/.test(text);
  } catch {
    return false;
  }
}
