// From an env back to a Request. The runtime's own Request carries what a copy loses, such as a known length and a socket
// to upgrade. So it is handed on unless a layer changed something, and a copy keeps each part that no layer changed.
import { baseUrl } from "../http/client.ts";
import { BodyReader } from "../protocol/body-reader.ts";
import { headerOfKey, keyOfHeader } from "../protocol/env-keys.ts";
import { unreadLength, unwatched } from "../protocol/input.ts";
import { lazyStream } from "../protocol/lazy-stream.ts";
import { streamLength } from "../protocol/native.ts";
import { onNode, onWorkers } from "../protocol/runtime.ts";
import type { Body, Env } from "../protocol/types.ts";
import { exchangeOf } from "./env.ts";
import { type Exchange, isServed } from "./exchange.ts";
import { encodeHeader } from "./header-text.ts";
import { mayHaveBody } from "./request-body.ts";

const ORIGINAL: unique symbol = /* @__PURE__ */ Symbol("original request");

type HostRequest = Request & { cf?: unknown; [ORIGINAL]?: Request };
/** A header that a layer has set, or taken away. */
type Change = [name: string, value: string | undefined];

/** The `Request` that an env now describes, for `path`. Only a `mutable` one is sure to let its headers be changed. */
export function requestFromEnv(env: Env, path: string, mutable = false): Request {
  const exchange = exchangeOf(env);
  const { REQUEST_METHOD: method, QUERY_STRING: query } = env;
  // A proxy may say `wss` for a WebSocket, which is no scheme of a Request.
  const url = `${baseUrl(env).replace(/^ws/, "http")}${path[0] === "/" ? "" : "/"}${path}${query && `?${query}`}`;
  const changes = exchange && changedHeaders(env, exchange);

  if (changes && method === exchange.method && url === sentUrl(exchange) && hasSameBody(env, exchange)) {
    if (changes.length === 0 && !mutable) return exchange.lendRequest?.() ?? exchange.request();
    // The runtimes clone their own Request faster than they build one. With a body, that would take it from rack.input,
    // and on Node the clone's signal needs the care of `newRequest`.
    if (exchange.original && !mayHaveBody(method) && !onNode) {
      const copy = new Request(exchange.original);
      applyChanges(copy.headers, changes);
      return standingFor(exchange.original, copy);
    }
  }
  const original: HostRequest | undefined = exchange ? exchange.original : env["fetch.request"];
  const body = mayHaveBody(method) ? bodyFromEnv(env) : null;
  const init = { method, headers: headersFromEnv(env), body, cf: original?.cf };
  const copy = newRequest(url, init, clientSignal(env));
  return original ? standingFor(original, copy) : copy;
}

function sentUrl(exchange: Exchange): string {
  return exchange.requestUrl?.() ?? exchange.request().url;
}

/** A Request as a server makes one. Its signal follows `source`. */
export function newRequest(url: string, init: RequestInit, source: AbortSignal | undefined): Request {
  // Node lets a Request be collected while only its signal is in use, and that signal then never aborts. So `source`
  // holds the Request. It can't be given to it as well: Node holds that signal until the Request is collected.
  const relay = onNode && source && !source.aborted ? new AbortController() : undefined;
  const signal = relay?.signal ?? source;
  // With `manual`, a handler that passes the Request to fetch() relays redirects.
  const request = new Request(url, { ...init, signal, duplex: "half", redirect: "manual" } as RequestInit);
  if (relay) source?.addEventListener("abort", () => request && relay.abort(source.reason));
  return request;
}

/** The Request that the runtime made, given it or a copy from here. Deno and Bun upgrade no other. */
export function originalOf<T>(request: T): T | Request {
  return (request as HostRequest | undefined)?.[ORIGINAL] ?? request;
}

function standingFor(original: Request, copy: HostRequest): Request {
  copy[ORIGINAL] = originalOf(original);
  return copy;
}

/** Aborts when the client leaves. */
export function clientSignal(env: Env): AbortSignal | undefined {
  return exchangeOf(env)?.signal?.() ?? env["fetch.request"]?.signal;
}

export function originFromEnv(env: Env): string {
  return `${env["rack.url_scheme"]}://${env.HTTP_HOST ?? `${env.SERVER_NAME}:${env.SERVER_PORT}`}`;
}

/** A copy of the request's headers, with what layers have changed. */
export function headersFromEnv(env: Env): Headers {
  const exchange = exchangeOf(env);
  if (exchange) {
    const sent = exchange.copyHeaders?.() ?? new Headers(exchange.request().headers);
    return applyChanges(sent, changedHeaders(env, exchange));
  }
  // Names with `_` have no env key, but a Fetch handler reads them apart from their twins.
  const keyless = [...(env["fetch.request"]?.headers ?? [])].filter(([name]) => !keyOfHeader(name));
  return applyChanges(new Headers(keyless), headersIn(env));
}

/** The same, for a caller that only reads them: the runtime's own, if no layer has changed any. */
export function headersToRead(env: Env): Headers {
  const exchange = exchangeOf(env);
  const unchanged = exchange?.original && changedHeaders(env, exchange).length === 0;
  return (unchanged && exchange.original?.headers) || headersFromEnv(env);
}

function headersIn(entries: Partial<Env>): Change[] {
  const headers: Change[] = [];
  for (const key in entries) {
    const name = headerOfKey(key);
    if (name) headers.push([name, entries[key] === undefined ? undefined : String(entries[key])]);
  }
  return headers;
}

function changedHeaders(env: Env, exchange: Exchange): Change[] {
  // Until it is listed, an env holds only the headers that layers wrote. Listing it would read all the others.
  const written = env === exchange.env ? exchange.written : undefined;
  const headers = headersIn(written ?? env);
  if (!written) {
    for (const name of exchange.headerNames()) {
      const key = keyOfHeader(name);
      if (key && !(key in env)) headers.push([name, undefined]);
    }
  }
  return headers.filter(([name, value]) => {
    const sent = exchange.header(name);
    // Over HTTP/2 the host is in the URL alone.
    return value !== sent && (sent !== undefined || name !== "host");
  });
}

function applyChanges(headers: Headers, changes: Change[]): Headers {
  for (const [name, value] of changes) {
    if (value === undefined) headers.delete(name);
    else headers.set(name, encodeHeader(value));
  }
  return headers;
}

/** Whether `rack.input` is still the host's own, with nothing read from it. */
function isUploadUntouched(env: Env, exchange: Exchange): boolean {
  if (exchange.upload !== "untouched") return false;
  if (env === exchange.env && exchange.written && !("rack.input" in exchange.written)) return true;
  return exchange.input !== undefined && unwatched(env["rack.input"]) === exchange.input && !exchange.input.closed;
}

/** Whether a Request from this env reads the upload from the host, and not through `rack.input`. */
export function hasUntouchedUpload(env: Env): boolean {
  const exchange = exchangeOf(env);
  return exchange !== undefined && isUploadUntouched(env, exchange);
}

function hasSameBody(env: Env, exchange: Exchange): boolean {
  // Only workerd lets a GET have a body, and no limit has looked at it.
  return mayHaveBody(exchange.method) ? isUploadUntouched(env, exchange) : !(onWorkers && exchange.original?.body);
}

/** The runtime's own stream of the upload, which knows its length, if no layer has read or replaced `rack.input`. */
export function untouchedUpload(env: Env): ReadableStream<Uint8Array> | null | undefined {
  const exchange = exchangeOf(env);
  const untouched = exchange && mayHaveBody(exchange.method) && isUploadUntouched(env, exchange);
  return untouched && !exchange.original?.bodyUsed ? exchange.original?.body : undefined;
}

/** The size of an untouched upload, where the host makes sure that no more can come. */
export function certainUploadLength(env: Env): number | undefined {
  const exchange = exchangeOf(env);
  if (!exchange || !isUploadUntouched(env, exchange)) return undefined;
  if (onWorkers) return exchange.original?.body === null ? 0 : streamLength(exchange.original?.body);
  // A Request that a script made may declare any length. One from a socket is framed by it (RFC 9112 §6.3).
  const declared = isServed(exchange) && !exchange.header("transfer-encoding") && exchange.header("content-length");
  return declared ? Number(declared) : undefined;
}

/** `rack.input` as a request body. Cancelling it leaves the input open, for a later app in a cascade. */
function bodyFromEnv(env: Env): ReadableStream<Uint8Array> | null {
  const upload = untouchedUpload(env);
  if (upload !== undefined) return upload;
  const input = env["rack.input"];
  return toLazyStream({ [Symbol.asyncIterator]: () => input[Symbol.asyncIterator]() }, unreadLength(input));
}

/** Any body as a stream that reads nothing until it is read itself. */
export function toLazyStream(body: Body, length?: number): ReadableStream<Uint8Array> {
  const reader = new BodyReader(body);
  return lazyStream(
    async () => (await reader.next()).value,
    () => reader.close(),
    undefined,
    length,
  );
}
