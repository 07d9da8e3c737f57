// Two ways to reach the origin. Both give its answer as it came: no redirect is followed, and nothing is decoded.
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { decodeHeader } from "../../fetch/header-text.ts";
import { headersToRecord } from "../../fetch/triple-from-response.ts";
import { allowsBody, appendHeader } from "../../protocol/headers.ts";
import { nativeBody } from "../../protocol/native.ts";
import { builtin, onBun, onDeno, onWorkers } from "../../protocol/runtime.ts";
import type { Env, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { offerUpgrade } from "../../protocol/upgrade.ts";
import { RELAYED_KEY } from "../shared/relayed.ts";
import { offerRelay } from "./relay.ts";
import { SENT_WHOLE_BYTES } from "./upload.ts";

/** A request as the origin is to get it. */
export interface Outgoing {
  url: string;
  method: string;
  headers: Record<string, string>;
  body: Uint8Array | ReadableStream | null;
  signal: AbortSignal;
}

/** RFC 9110 §9.2.2. */
const IDEMPOTENT = /^(?:GET|HEAD|OPTIONS|PUT|DELETE)$/;
/** As on Workers. Node's default is 16 KB, which a few cookies and a content security policy exceed. */
const MAX_HEAD_BYTES = 128 * 1024;
/** RFC 6455 §1.3. */
const ACCEPT_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

/** Sends a request to the origin. The 101 of a WebSocket is ready for the host to open. */
export async function send(env: Env, request: Outgoing): Promise<Triple> {
  // workerd has `node:http` too, but only as a layer over `fetch()`.
  const hasSockets = !onWorkers && globalThis.process?.getBuiltinModule !== undefined;
  if (hasSockets && !suitsFetch(request)) return overSocket(env, request, "kept");
  let response: Response;
  try {
    response = await overFetch(request);
  } catch (error) {
    // `fetch()` doesn't say whether its connection was a kept one, and can't be asked for a new one.
    if (!isRepeatable(request)) throw error;
    if (hasSockets) return overSocket(env, request, "new");
    response = await overFetch(request);
  }
  const { status } = response;
  const headers = headersToRecord(response.headers);
  // RFC 9112 §6.3: chunks go on past any declared length.
  if (headers["transfer-encoding"]) delete headers["content-length"];
  if (status === 101) offerUpgrade(env, response);
  if (request.method === "HEAD" || !allowsBody(status)) return [status, headers, []];
  if (isSmall(headers)) return [status, headers, new Uint8Array(await response.arrayBuffer())];
  // Where only the connection's end marks the body's, Bun takes a reset for that end.
  env[RELAYED_KEY] = !onBun || "content-length" in headers || "transfer-encoding" in headers;
  return [status, headers, response.body ? nativeBody(response.body) : []];
}

/** A small answer is read whole. That costs less than a stream, and `etag` can hash it. */
function isSmall(headers: ResponseHeaders): boolean {
  return Number(headers["content-length"]) <= SENT_WHOLE_BYTES;
}

/** `fetch()` costs less, but it has faults as a proxy's client. */
function suitsFetch(request: Outgoing): boolean {
  if (request.headers.upgrade) return false;
  // Deno's sends even a POST again when a kept connection fails, and drops the length of a streamed upload.
  if (onDeno) return isRepeatable(request);
  // Node's acts for a browser: it keeps a copy of a whole upload in case of a redirect, adds `no-cache` to a
  // conditional request, overwrites `sec-fetch-mode` and gives up on a quiet stream.
  return onBun;
}

/** An origin may close a kept connection just as a request sets out. Then some may be sent again (RFC 9112 §9.3.1). */
function isRepeatable({ method, body, signal }: Outgoing): boolean {
  return IDEMPOTENT.test(method) && !(body instanceof ReadableStream) && !signal.aborted;
}

function overFetch({ url, method, headers, body, signal }: Outgoing): Promise<Response> {
  // Bun and workerd each have an option to decode nothing. Deno goes by the first `accept-encoding` line, and
  // another spelling of the name makes a line of its own.
  const extraLine = onDeno && headers["accept-encoding"] !== "identity";
  return fetch(url, {
    method,
    headers: extraLine ? { "Accept-Encoding": "identity", ...headers } : headers,
    body,
    signal,
    duplex: "half",
    redirect: "manual",
    decompress: false,
    encodeResponseBody: "manual",
  } as RequestInit);
}

async function overSocket(env: Env, request: Outgoing, connection: "kept" | "new"): Promise<Triple> {
  const [incoming, socket] = await requestHead(request, connection);
  const { statusCode: status = 0 } = incoming;
  const headers = headersOf(incoming);
  const valid = socket ? acceptsHandshake(request.headers, incoming) : status >= 200 && status <= 599;
  if (!valid) {
    (socket ?? incoming).destroy();
    throw new TypeError(socket ? "its 101 does not match the WebSocket handshake" : `it sent the status ${status}`);
  }
  if (socket) offerRelay(env, socket);
  else if (request.method === "HEAD" || !allowsBody(status)) incoming.resume();
  else if (isSmall(headers)) return [status, headers, await incoming.toArray()];
  else {
    env[RELAYED_KEY] = true;
    return [status, headers, incoming];
  }
  return [status, headers, []];
}

/** Resolves once the answer's head is in. A 101 comes with its socket. */
async function requestHead(request: Outgoing, connection: "kept" | "new"): Promise<[IncomingMessage, Socket?]> {
  const { url, method, body, signal } = request;
  const headers = { ...request.headers };
  if (body instanceof Uint8Array) headers["content-length"] = String(body.length);
  // Node would send the stream of a DELETE or OPTIONS with no framing at all.
  else if (body && !headers["content-length"]) headers["transfer-encoding"] = "chunked";
  const agent = connection === "new" ? false : undefined;
  const options = { method, headers, signal, agent, maxHeaderSize: MAX_HEAD_BYTES };
  const outgoing = nodeModule(url.startsWith("https:") ? "node:https" : "node:http").request(url, options);
  // Bytes past a stale length would be read as the connection's next request.
  Object.assign(outgoing, { strictContentLength: true });
  try {
    return await new Promise((resolve, reject) => {
      const closed = (): void => reject(new Error("the connection closed without an answer"));
      outgoing.on("error", reject).on("close", closed);
      outgoing.on("response", (incoming) => {
        // Where only the connection's end marks the body's, Node would take a reset for that end.
        outgoing.off("close", closed).on("error", (error) => incoming.complete || incoming.destroy(error));
        resolve([incoming]);
      });
      if (headers.upgrade) {
        outgoing.on("upgrade", (incoming, socket, head) => {
          // Whoever reads the socket hears of its failure.
          socket.on("error", () => {}).unshift(head);
          resolve([incoming, socket.setNoDelay().setTimeout(0)]);
        });
      }
      if (!(body instanceof ReadableStream)) outgoing.end(body ?? undefined);
      else nodeModule("node:stream").pipeline(body as never, outgoing, (error) => error && reject(error));
    });
  } catch (error) {
    outgoing.destroy();
    const dropped = outgoing.reusedSocket && /^(?:ECONNRESET|EPIPE)$/.test(`${(error as { code?: string }).code}`);
    if (dropped && isRepeatable(request)) return requestHead(request, "new");
    throw error;
  }
}

function headersOf({ rawHeaders }: IncomingMessage): ResponseHeaders {
  const headers: ResponseHeaders = {};
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = String(rawHeaders[at]).toLowerCase();
    const value = decodeHeader(String(rawHeaders[at + 1]));
    // As Fetch joins them.
    if (name !== "set-cookie" && Object.hasOwn(headers, name)) headers[name] += `, ${value}`;
    else appendHeader(headers, name, value);
  }
  return headers;
}

/** RFC 6455 §4.1: a client takes a 101 only with proof that the server read its handshake, and with nothing unasked. */
function acceptsHandshake(asked: Record<string, string>, { headers }: IncomingMessage): boolean {
  const hash = nodeModule("node:crypto").createHash("sha1");
  const proof = hash.update(asked["sec-websocket-key"] + ACCEPT_SUFFIX).digest("base64");
  const protocol = headers["sec-websocket-protocol"];
  const offered = !protocol || asked["sec-websocket-protocol"]?.split(/\s*,\s*/).includes(protocol);
  return headers["sec-websocket-accept"] === proof && offered === true && !headers["sec-websocket-extensions"];
}

interface NodeModules {
  "node:http": typeof import("node:http");
  "node:https": typeof import("node:http");
  "node:stream": typeof import("node:stream");
  "node:crypto": typeof import("node:crypto");
}

function nodeModule<Name extends keyof NodeModules>(name: Name): NodeModules[Name] {
  return builtin(name) as NodeModules[Name];
}
