import { bodySize } from "../protocol/body.ts";
import { appendHeader, connectionOptions, headerValue, OF_CONNECTION } from "../protocol/headers.ts";
import { NATIVE, nativeBody, type Sending, streamLength } from "../protocol/native.ts";
import { onBun, onWorkers } from "../protocol/runtime.ts";
import { byteReader } from "../protocol/stream-reader.ts";
import type { Body, Env, ResponseHeaders, Triple } from "../protocol/types.ts";
import { offerUpgrade } from "../protocol/upgrade.ts";
import { correctCoding, isDecodedByFetch, markDecoded } from "./content-coding.ts";
import { decodeHeader } from "./header-text.ts";
import { holdsBlob, holdsBytes } from "./held-content.ts";
import { largeBody, MAX_HELD_BYTES, Peek } from "./peek.ts";
import { DEFAULT_TEXT_TYPE } from "./wire-headers.ts";

export function headersToRecord(source: Headers): ResponseHeaders {
  const headers: ResponseHeaders = {};
  source.forEach((value, name) => {
    // Only set-cookie repeats, and only a name that every object has needs care.
    if (name in headers) appendHeader(headers, name, decodeHeader(value));
    else headers[name] = decodeHeader(value);
  });
  return headers;
}

/** The triple for a Fetch response. */
export async function tripleFromResponse(env: Env, response: Response): Promise<Triple> {
  const { status } = response;
  const headers = headersToRecord(response.headers);
  for (const name of connectionOptions(headerValue(headers, "connection"))) delete headers[name];
  for (const name of OF_CONNECTION) if (name in headers) delete headers[name];
  if (status === 101) offerUpgrade(env, response);
  const body = await bodyOf(response, headers);
  if (env.REQUEST_METHOD === "HEAD") {
    // Content that a handler left out of its answer has an unknown length, not a length of 0.
    const withheld = (!body || bodySize(body) === 0) && headers["content-type"];
    return [status, headers, withheld ? [].values() : (body ?? [])];
  }
  if (body && headers["content-length"] !== undefined) correctLength(headers, body);
  return [status, headers, body ?? []];
}

/**
 * A handler that changes content, as HTMLRewriter does, often leaves its old length. It gets away with that, because
 * the runtimes count what is in memory, and workerd and Bun ignore the header on a stream.
 */
function correctLength(headers: ResponseHeaders, body: Body): void {
  const size = bodySize(body);
  if (size !== undefined) headers["content-length"] = String(size);
  else if (onWorkers || onBun) delete headers["content-length"];
}

/** The content, in the form that costs least to send. It corrects the headers that describe it. */
async function bodyOf(response: Response, headers: ResponseHeaders): Promise<Body | undefined> {
  const fetched = response.url !== "";
  // A range may start anywhere in the coded data, so its bytes prove nothing.
  if (response.status === 206 && fetched && isDecodedByFetch(headers)) markDecoded(headers);
  const coded = response.status !== 206 && headers["content-encoding"] !== undefined;
  if (!fetched && !coded) {
    if (holdsBytes(response)) return heldBody(await response.bytes(), headers);
    if (holdsBlob(response)) return blobBody(await response.blob(), headers);
  }

  const stream = response.body;
  if (!stream) return undefined;
  const length = streamLength(stream) ?? (fetched ? Number(headers["content-length"] ?? Infinity) : 0);
  if (!coded && length > MAX_HELD_BYTES) return fetched ? nativeBody(stream) : stream;
  if (!coded && onWorkers && isChunkedCopy(response, stream)) {
    // It may be a transform's output, which can't be piped.
    return Object.assign(stream, { [NATIVE]: (sending: Sending) => (sending === "given" ? stream : undefined) });
  }

  const content = new Peek(stream);
  await content.readReady();
  if (coded) await correctCoding(headers, content, fetched);
  // Left without a type, text could be taken for HTML by a layer.
  if (!headers["content-type"] && !fetched && content.complete && content.size > 0 && isUtf8(content.bytes())) {
    headers["content-type"] = DEFAULT_TEXT_TYPE;
  }
  return content.toBody();
}

/** Whether this is a fetched stream in a new Response. A script's own stream may give text, which workerd refuses. */
function isChunkedCopy(response: Response, stream: ReadableStream): boolean {
  if (!response.headers.has("transfer-encoding") || !response.headers.has("content-type")) return false;
  const reader = streamLength(stream) === undefined ? byteReader(stream) : undefined;
  reader?.releaseLock();
  return reader !== undefined;
}

async function blobBody(blob: Blob & { name?: string }, headers: ResponseHeaders): Promise<Body> {
  // Bun sends a file with sendfile(2).
  return blob.name !== undefined && blob.size > MAX_HELD_BYTES ? blob : heldBody(await blob.bytes(), headers);
}

function heldBody(bytes: Uint8Array, headers: ResponseHeaders): Body {
  // Bun names no type for `new Response("text")` until it sends it.
  if (!headers["content-type"] && bytes.length > 0 && isUtf8(bytes)) headers["content-type"] = DEFAULT_TEXT_TYPE;
  return bytes.length > MAX_HELD_BYTES ? largeBody(bytes) : bytes.length > 0 ? [bytes] : [];
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true });
    return true;
  } catch {
    return false;
  }
}
