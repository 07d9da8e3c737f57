// Answers from a stored response: whole, as a 304, or as a range.
import { isFresh, parseHttpDate } from "../../http/conditional.ts";
import { byteRanges } from "../../http/ranges.ts";
import { allowsBody, headerValue } from "../../protocol/headers.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import type { Glance } from "./key.ts";
import type { CacheEntry } from "./store.ts";

/** A request, with what it asked for before any layer inside could change that. */
export interface Asker {
  env: Env;
  glance: Glance;
}

/** Adds this cache's member to `cache-status`, after those of the caches nearer the origin (RFC 9211 §2). */
export function report(headers: ResponseHeaders, outcome: string): void {
  const earlier = headers["cache-status"] && headerValue(headers, "cache-status");
  headers["cache-status"] = earlier ? `${earlier}, edge-rack; ${outcome}` : `edge-rack; ${outcome}`;
}

/** The headers of recent hits, which change only with an entry's age, once a second. */
let recent = /* @__PURE__ */ new WeakMap<CacheEntry, { age: number; headers: ResponseHeaders }>();
let remembered = 0;
const MAX_REMEMBERED = 1024;

/** Answers a GET or HEAD from an entry. `outcome` is for `cache-status`, where the app was asked. */
export function answerFrom(asker: Asker, entry: CacheEntry, now: number, outcome?: string): MaybePromise<Triple> {
  const age = Math.max(0, Math.floor((now - entry.born) / 1000));
  let made = outcome === undefined ? recent.get(entry) : undefined;
  if (made?.age !== age) {
    made = { age, headers: { ...entry.headers, age: String(age) } };
    report(made.headers, `${outcome ?? "hit"}; ttl=${entry.lifetime - age}`);
    if (++remembered % MAX_REMEMBERED === 0) recent = new WeakMap();
    if (outcome === undefined) recent.set(entry, made);
  }
  return fitToRequest(asker, [entry.status, { ...made.headers }, entry.body], entry.body);
}

/** Applies the conditions, method and range of a request to a response whose whole content is at hand. */
export function fitToRequest(
  { env, glance: request }: Asker,
  response: Triple,
  content: Uint8Array,
): MaybePromise<Triple> {
  const [status, headers] = response;
  if (status === 200 && isCurrent(request, headers)) return notModified(headers);
  if (!allowsBody(status)) return [status, headers, []];
  if (request.REQUEST_METHOD === "HEAD") return [status, { ...headers, "content-length": String(content.length) }, []];
  const header = request.HTTP_RANGE;
  if (header === undefined || status !== 200 || !mayResume(request.HTTP_IF_RANGE, headers)) return response;
  // Several ranges get the whole, which RFC 9110 §14.2 allows.
  const ranges = byteRanges(header, content.length, { ranges: 1 });
  if (!ranges) return response;
  const [range] = ranges;
  if (!range) {
    // Without the entry's lifetime, so that no cache further out takes this for the URL's response.
    const kept = { "content-range": `bytes */${content.length}`, "cache-status": headers["cache-status"] ?? "" };
    return refuse(env, 416, "Range Not Satisfiable\n", { headers: kept });
  }
  headers["content-range"] = `bytes ${range.join("-")}/${content.length}`;
  delete headers["content-digest"];
  return [206, headers, content.subarray(range[0], range[1] + 1)];
}

/** RFC 9111 §4.3.2: where a stored response has no `last-modified`, its date stands in. */
function isCurrent(request: Glance, headers: ResponseHeaders): boolean {
  if (request.HTTP_IF_NONE_MATCH === undefined && request.HTTP_IF_MODIFIED_SINCE === undefined) return false;
  return isFresh(request as Env, { "last-modified": headers.date ?? "", ...headers });
}

/** `if-range` needs a strong validator. To a cache, a date is one if the response was sent later (RFC 9110 §8.8.2.2). */
function mayResume(held: string | undefined, headers: ResponseHeaders): boolean {
  if (held === undefined) return true;
  if (held[0] === '"') return held === headers.etag;
  return held === headers["last-modified"] && parseHttpDate(held) < parseHttpDate(headerValue(headers, "date"));
}

/** RFC 9110 §15.4.5: a 304 leaves out what describes the content. */
export function notModified(headers: ResponseHeaders): Triple {
  for (const name of ["type", "length", "encoding", "language"]) delete headers[`content-${name}`];
  return [304, headers, []];
}
