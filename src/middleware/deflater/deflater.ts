// A response is compressed if its status, headers and type allow it (`consider`), and if it is large enough and the
// client accepts one of the encoders (`compress`).

import { chain, givingOwn, owning } from "../../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../../protocol/body.ts";
import { bodyProxy, transformBody } from "../../protocol/body-tools.ts";
import { asCoded } from "../../protocol/coded.ts";
import { addVary, allowsBody, headerValue } from "../../protocol/headers.ts";
import {
  checkApp,
  checkBooleanOption,
  checkLimitOption,
  checkOption,
  checkOptionNames,
} from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Body, BodyExtras, Chunk, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { orDiscard } from "../shared/held-body.ts";
import { type Choice, type Encoder, type Encoding, encodersFor, negotiator } from "./encoders.ts";

/** Options of `deflater`. */
export interface DeflaterOptions {
  /** What to offer, best first; any that the runtime lacks is left out. Default: `["gzip", "br", "zstd", "deflate"]`. */
  encodings?: readonly Encoding[];
  /** The only media types to compress, such as `application/json` or `text/*`. Default: all but compressed ones. */
  include?: readonly string[];
  /** Compress only when this returns true. It may be asynchronous. Default: always. */
  if?: (env: Env, status: number, headers: ResponseHeaders, body: Body) => MaybePromise<boolean>;
  /** A body known to be smaller is sent as it is. Default: 1,024. */
  minBytes?: number;
  /** For gzip and deflate: from 1, the fastest, to 9, the smallest. Default: 6. */
  level?: number;
  /** Send each chunk of a live body at once. `false` compresses better, and holds chunks back. Default: `true`. */
  sync?: boolean;
}

/** The options, checked and made ready for requests. */
interface Settings {
  acceptsType(contentType: string): boolean;
  condition: DeflaterOptions["if"];
  minBytes: number;
  sync: boolean;
  choose(acceptEncoding: string | undefined): Choice;
  /** Chooses among the encoders that can flush. */
  chooseLive(acceptEncoding: string | undefined): Choice;
}

const ENCODINGS: readonly Encoding[] = ["gzip", "br", "zstd", "deflate"];
const MEDIA_RANGE = /^[\w.+-]+\/(?:[\w.+-]+|\*)$/;

/** Types whose format is compressed already. SVG, bitmaps, icons, WAV and playlists are not. */
const COMPRESSED = [
  /^image\/(?!svg|bmp|x-icon|vnd\.microsoft\.icon)/,
  /^(?:audio|video)\/(?!(?:x-)?(?:wav|mpegurl))/,
  /^(?:font\/|application\/(?:x-)?font-)woff/,
  /^application\/(?:x-)?(?:g?zip|zstd|zlib|brotli|bzip|xz|lz|7z|rar|compress|pdf|ogg|java-archive|grpc)/,
  /^application\/vnd\.(?:rar|openxmlformats|oasis\.opendocument|android\.package)/,
  /\+(?:g?zip|zstd)$/,
];

/** These describe the bytes before compression. */
const OUTDATED = ["content-length", "accept-ranges", "content-digest", "repr-digest", "content-md5"];

/**
 * Compresses responses with gzip, brotli, zstd or deflate, as the client's `accept-encoding` prefers. A body in memory
 * stays in memory, and each chunk of a live one is sent when it is written.
 *
 * @example builder.use(deflater, { include: ["text/*", "application/json"] }).use(conditionalGet).use(etag)
 */
export function deflater(app: App, options: DeflaterOptions = {}): App {
  checkApp("deflater", app);
  const settings = settingsOf(options);
  const inner = owning(app);
  return givingOwn((env) => chain(inner(env), (response) => consider(settings, env, asCoded(response))));
}

function settingsOf(options: DeflaterOptions): Settings {
  checkOptionNames("deflater", options, "encodings", "include", "if", "minBytes", "level", "sync");
  const { encodings = ENCODINGS, include, if: condition, minBytes = 1024, level = 6, sync = true } = options;
  const known = Array.isArray(encodings) && encodings.length > 0 && encodings.every((name) => ENCODINGS.includes(name));
  checkOption("deflater: encodings", encodings, known, `an array of one or more of ${ENCODINGS.join(", ")}`);
  const types = include === undefined || (Array.isArray(include) && include.every((type) => MEDIA_RANGE.test(type)));
  checkOption("deflater: include", include, types, 'an array of media types such as "text/html" or "text/*"');
  checkOption("deflater: if", condition, condition === undefined || typeof condition === "function", "a function");
  checkLimitOption("deflater: minBytes", minBytes);
  checkOption("deflater: level", level, Number.isInteger(level) && level >= 1 && level <= 9, "from 1 to 9");
  checkBooleanOption("deflater: sync", sync);

  const encoders = encodersFor(encodings, level);
  return {
    acceptsType: typeFilter(include),
    condition,
    minBytes,
    sync,
    choose: negotiator(encoders),
    chooseLive: negotiator(encoders.filter((encoder) => encoder.flushes)),
  };
}

function consider(settings: Settings, env: Env, response: Triple): MaybePromise<Triple> {
  const [status, headers, body] = response;
  if (status === 304 && mayTransform(headers)) matchRevalidated(env, headers);
  if (!allowsBody(status) || status === 206 || !mayTransform(headers)) return response;
  const type = headerValue(headers, "content-type") ?? (body as BodyExtras).type ?? "";
  if (!type || !settings.acceptsType(type)) return response;
  const { condition } = settings;
  if (!condition) return compress(settings, env, response, type);
  const verdict = orDiscard(env, body, () => condition(env, status, headers, body));
  return chain(verdict, (wanted) => (wanted ? compress(settings, env, response, type) : response));
}

function compress(settings: Settings, env: Env, response: Triple, type: string): MaybePromise<Triple> {
  const [status, headers, body] = response;
  addVary(headers, "Accept-Encoding");
  const content = bufferedBody(body);
  const size = sizeOf(response, content, settings.minBytes);
  if (size === 0) return response;
  const flush = settings.sync && content === undefined && !(body instanceof Blob);
  const { encoder, identity } = (flush ? settings.chooseLive : settings.choose)(env.HTTP_ACCEPT_ENCODING);
  if (identity && (!encoder || size < settings.minBytes)) return response;
  if (!encoder) return notAcceptable(env, response);

  const hadLength = headers["content-length"] !== undefined;
  relabel(headers, encoder, type);
  // An empty body with a size is an answer to HEAD. Its compressed length is unknown, as a live body's is.
  if (!content?.length) return [status, headers, transformBody(body, (chunks) => encoder.stream(chunks, flush))];
  return chain(encoder.whole(content), (bytes): Triple => {
    if (hadLength) headers["content-length"] = String(bytes.length);
    const { close } = body as BodyExtras;
    return [status, headers, close ? bodyProxy(bytes, () => close.call(body)) : bytes];
  });
}

function mayTransform(headers: ResponseHeaders): boolean {
  const encoding = headerValue(headers, "content-encoding");
  if (encoding && encoding.toLowerCase() !== "identity") return false;
  return (
    headers["content-range"] === undefined && !/\bno-transform\b/i.test(headerValue(headers, "cache-control") ?? "")
  );
}

/** The body's size, exact up to `enough`, and Infinity when it is unknown. */
function sizeOf([, headers, body]: Triple, content: Chunk | undefined, enough: number): number {
  // Text has at least as many bytes as characters, and counting them takes a pass over it.
  if (content?.length) return content.length >= enough ? content.length : (bodySize(body) as number);
  return Number(headerValue(headers, "content-length") ?? bodySize(body) ?? Number.POSITIVE_INFINITY);
}

function relabel(headers: ResponseHeaders, encoder: Encoder, type: string): void {
  for (const name of OUTDATED) if (name in headers) delete headers[name];
  headers["content-type"] ??= type;
  headers["content-encoding"] = encoder.name;
  // A strong tag promises the same bytes (RFC 9110 §8.8.1).
  const etag = headerValue(headers, "etag");
  if (etag && !etag.startsWith("W/")) headers.etag = `W/${etag}`;
}

/** A 304 carries the `vary` and `etag` of the response that it confirms (RFC 9110 §15.4.5). */
function matchRevalidated(env: Env, headers: ResponseHeaders): void {
  addVary(headers, "Accept-Encoding");
  const etag = headerValue(headers, "etag");
  if (etag && env.HTTP_IF_NONE_MATCH?.includes(`W/${etag}`)) headers.etag = `W/${etag}`;
}

function notAcceptable(env: Env, [, headers, body]: Triple): MaybePromise<Triple> {
  discardBody(env, body);
  const resource = `${env.SCRIPT_NAME}${env.PATH_INFO}${env.QUERY_STRING && `?${env.QUERY_STRING}`}`;
  const message = `No encoding of ${resource} is acceptable; allow gzip or identity in accept-encoding\n`;
  return refuse(env, 406, message, { headers: { vary: headers.vary as string } });
}

/** Makes the test of a `content-type`: that it is in `include`, or else that it is not compressed already. */
function typeFilter(include: readonly string[] | undefined): (contentType: string) => boolean {
  const wanted = include?.map((type) => type.toLowerCase());
  const judge = (type: string): boolean =>
    wanted
      ? wanted.includes(type) || wanted.includes(type.replace(/\/.*/, "/*"))
      : !COMPRESSED.some((pattern) => pattern.test(type));
  // Responses come in runs of one type, so the last verdict is kept.
  let lastType: string | undefined;
  let verdict = false;
  return (contentType) => {
    if (contentType !== lastType) {
      lastType = contentType;
      verdict = judge(contentType.replace(/;.*/s, "").trim().toLowerCase());
    }
    return verdict;
  };
}
