import { after, chain, plainText } from "../../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../../protocol/body.ts";
import { bodyProxy, transformBody } from "../../protocol/body-tools.ts";
import { addVary, allowsBody, headerValue } from "../../protocol/headers.ts";
import { checkApp } from "../../protocol/options.ts";
import type { App, BodyExtras, Chunk, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { orDiscard } from "../shared/held-body.ts";
import type { Encoder } from "./encoder.ts";
import { type DeflaterOptions, type Settings, settingsOf } from "./options.ts";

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
  return (env) => after(app(env), (response) => consider(settings, env, response));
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

function notAcceptable(env: Env, [, headers, body]: Triple): Triple {
  discardBody(env, body);
  const resource = `${env.SCRIPT_NAME}${env.PATH_INFO}${env.QUERY_STRING && `?${env.QUERY_STRING}`}`;
  const message = `No encoding of ${resource} is acceptable; allow gzip or identity in accept-encoding\n`;
  return plainText(406, message, { vary: headers.vary as string });
}
