import { isFresh, parseHttpDate } from "../../http/conditional.ts";
import { type ByteRange, requestedRanges } from "../../http/ranges.ts";
import { bodyChunks, bodyProxy } from "../../protocol/body-tools.ts";
import { byteLength } from "../../protocol/bytes.ts";
import { headerValue } from "../../protocol/headers.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { Body, Chunk, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import type { SourceFile } from "./source.ts";

/** The headers of a file's 200, but for its length. */
export function fileHeaders(file: SourceFile, type: string): ResponseHeaders {
  const { modified } = file;
  const headers = {
    "content-type": type,
    etag: file.etag,
    // A date in the future would keep a later change from being seen (RFC 9110 §8.8.2.1).
    "last-modified": (modified.getTime() > Date.now() ? new Date() : modified).toUTCString(),
    "accept-ranges": "bytes",
  };
  return file.headers ? { ...headers, ...file.headers } : headers;
}

/** Answers a GET, HEAD or OPTIONS of a file, with its conditions and ranges. It takes over `headers`. */
export function fileResponse(env: Env, file: SourceFile, headers: ResponseHeaders): MaybePromise<Triple> {
  if (env.REQUEST_METHOD === "OPTIONS") return allowedMethods();
  if (wantsOtherVersion(env, headers)) return refuse(env, 412, "Precondition Failed: the file has changed\n");
  if (isFresh(env, headers)) {
    const { "content-type": _type, "content-encoding": _encoding, ...rest } = headers;
    return [304, rest, []];
  }
  // Ranges are defined for GET alone (RFC 9110 §14.2).
  if (env.REQUEST_METHOD === "HEAD") {
    headers["content-length"] = String(file.size);
    return [200, headers, []];
  }
  if (env.HTTP_RANGE === undefined) return [200, headers, content(file, headers, 0, file.size)];

  const ranges = mayResume(env, headers) ? requestedRanges(env, file.size) : null;
  if (ranges?.length === 0) {
    return refuse(env, 416, "Byte range unsatisfiable\n", { headers: { "content-range": `bytes */${file.size}` } });
  }
  // A content-encoding would be taken to cover the multipart framing too.
  const maxRanges = headers["content-encoding"] ? 1 : (file.maxRanges ?? Number.POSITIVE_INFINITY);
  if (ranges && ranges.length <= maxRanges) return partial(file, headers, ranges);
  const body = content(file, headers, 0, file.size);
  // Given a whole file as a Blob, Bun would apply the range that has just been turned down.
  return [200, headers, body instanceof Blob ? bodyProxy(body, () => {}) : body];
}

function partial(file: SourceFile, headers: ResponseHeaders, ranges: ByteRange[]): Triple {
  if (ranges.length === 1) {
    const range = ranges[0] as ByteRange;
    headers["content-range"] = contentRange(range, file.size);
    return [206, headers, content(file, headers, range[0], range[1] + 1)];
  }
  const { type, length, body } = multipartRanges(file, ranges, headerValue(headers, "content-type") as string);
  headers["content-type"] = type;
  headers["content-length"] = String(length);
  return [206, headers, body];
}

/** Reads one range, and adds the headers that go with it. */
function content(file: SourceFile, headers: ResponseHeaders, start: number, end: number): Body {
  headers["content-length"] = String(end - start);
  if (start === end) return [];
  const body = file.read(start, end);
  // Stating the default keeps Bun from adding the name on disk, which may be that of a link's target or a .gz.
  if (body instanceof Blob) headers["content-disposition"] ??= "inline";
  return body;
}

function contentRange([first, last]: ByteRange, size: number): string {
  return `bytes ${first}-${last}/${size}`;
}

/** Several ranges as `multipart/byteranges` (RFC 9110 §14.6). Each is read when its turn comes. */
function multipartRanges(
  file: SourceFile,
  ranges: readonly ByteRange[],
  partType: string,
): { type: string; length: number; body: AsyncIterable<Chunk> } {
  // With a fixed boundary, a file that holds it could forge parts.
  const boundary = crypto.randomUUID();
  const head = (range: ByteRange): string =>
    `\r\n--${boundary}\r\ncontent-type: ${partType}\r\ncontent-range: ${contentRange(range, file.size)}\r\n\r\n`;
  const tail = `\r\n--${boundary}--\r\n`;

  async function* parts(): AsyncGenerator<Chunk> {
    for (const range of ranges) {
      yield head(range);
      yield* bodyChunks(file.read(range[0], range[1] + 1));
    }
    yield tail;
  }

  const length = ranges.reduce((sum, range) => sum + byteLength(head(range)) + range[1] - range[0] + 1, tail.length);
  return { type: `multipart/byteranges; boundary=${boundary}`, length, body: parts() };
}

const LISTED_TAG = /(?:W\/)?"[^"]*"/g;

function isStrongMatch(tag: string, headers: ResponseHeaders): boolean {
  return tag[0] === '"' && tag === headerValue(headers, "etag");
}

function modifiedAt(headers: ResponseHeaders): number {
  return parseHttpDate(headerValue(headers, "last-modified"));
}

/** Whether `If-Match`, or else `If-Unmodified-Since`, asks for another version of the file (RFC 9110 §13.2.2). */
function wantsOtherVersion(env: Env, headers: ResponseHeaders): boolean {
  const tags = env.HTTP_IF_MATCH;
  if (tags) return tags !== "*" && !tags.match(LISTED_TAG)?.some((tag) => isStrongMatch(tag, headers));
  const since = env.HTTP_IF_UNMODIFIED_SINCE;
  return since !== undefined && modifiedAt(headers) > parseHttpDate(since);
}

/** Whether the part that the client holds is of this version, so that a range can complete it (RFC 9110 §13.1.5). */
function mayResume(env: Env, headers: ResponseHeaders): boolean {
  const held = env.HTTP_IF_RANGE;
  return held === undefined || isStrongMatch(held, headers) || parseHttpDate(held) === modifiedAt(headers);
}

const ALLOW = "GET, HEAD, OPTIONS";

export function isAllowed(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

function pass(env: Env, status: number, message: string, headers?: ResponseHeaders): MaybePromise<Triple> {
  return refuse(env, status, `${message}\n`, { headers: { "x-cascade": "pass", ...headers } });
}

export function methodNotAllowed(env: Env): MaybePromise<Triple> {
  return pass(env, 405, "Method Not Allowed", { allow: ALLOW });
}

/** A hidden file and an absent one get the same answer. */
export function noSuchFile(env: Env): MaybePromise<Triple> {
  if (env.PATH_INFO.includes("%00")) return pass(env, 400, "Bad Request: a path can't hold NUL");
  return pass(env, 404, `File not found: ${env.PATH_INFO}`);
}

export function allowedMethods(): Triple {
  return [200, { allow: ALLOW, "content-length": "0" }, []];
}
