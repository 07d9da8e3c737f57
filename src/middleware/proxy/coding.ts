import { bufferedBody } from "../../protocol/body.ts";
import { transformBody } from "../../protocol/body-tools.ts";
import { CODED, type Coded } from "../../protocol/coded.ts";
import { allowsBody, headerValue } from "../../protocol/headers.ts";
import type { ResponseHeaders, Triple } from "../../protocol/types.ts";
import { canDecompress, decompress } from "../shared/decompress.ts";

/** These describe the compressed bytes. */
const OF_CODED_BYTES = [
  "content-encoding",
  "content-length",
  "accept-ranges",
  "content-digest",
  "repr-digest",
  "content-md5",
];
/** Servers apply one. Each more would cost a decoder's memory. */
const MAX_CODINGS = 4;

/** Most clients send the same header, so the last answer is kept. */
let last = { given: "", readable: "" };

/** `accept-encoding` without the offers of codings that a layer could not read. Refusals stay. */
export function readableOffers(acceptEncoding: string): string {
  if (acceptEncoding === last.given) return last.readable;
  const entries = acceptEncoding.toLowerCase().split(",");
  const kept = entries.filter((entry) => {
    const coding = entry.replace(/;.*/, "").trim();
    return canDecompress(coding) || coding === "identity" || coding === "*" || /q=0(?:\.0*)?\s*$/.test(entry);
  });
  last = { given: acceptEncoding, readable: kept.length === entries.length ? acceptEncoding : kept.join().trim() };
  return last.readable;
}

/** A compressed answer as layers see it: plain, with the original on offer. See `protocol/coded.ts`. */
export function asPlain(answer: Triple): Triple {
  const [status, headers, body] = answer;
  const codings = headerValue(headers, "content-encoding")
    ?.toLowerCase()
    .match(/[^\s,]+/g);
  // A range of coded bytes can't be decoded by itself.
  if (!codings || !allowsBody(status) || status === 206) return answer;
  if (codings.length > MAX_CODINGS || !codings.every(canDecompress)) return answer;

  const hidden: ResponseHeaders = {};
  for (const name of OF_CODED_BYTES) {
    const value = headers[name];
    if (value === undefined) continue;
    hidden[name] = value;
    delete headers[name];
  }
  // A strong tag promises the same bytes (RFC 9110 §8.8.1).
  const etag = headerValue(headers, "etag");
  if (etag?.startsWith('"')) headers.etag = `W/${etag}`;

  let read = false;
  const plain = transformBody(body, (chunks) => {
    read = true;
    return codings.reduceRight(decompress, chunks);
  });
  const coded: Coded = {
    held: bufferedBody(body),
    restore([status, shown]) {
      if (read) return undefined;
      return [status, { ...shown, ...hidden, ...(shown.etag === `W/${etag}` && { etag }) }, body];
    },
  };
  return [status, headers, Object.assign(plain, { [CODED]: coded })];
}
