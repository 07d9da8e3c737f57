// Fetch handlers with no framework, and no checks.
import { chunkStream, greeting, gzippedReport, LAYERS, ORIGIN, publicFolder, report, upstream } from "./payloads.ts";

type Handler = (request: Request) => Response | Promise<Response>;

/** A handler's second argument, on Bun and on Deno. */
interface Host {
  requestIP?(request: Request): { address: string };
  remoteAddr?: { hostname: string };
}

declare const Bun: { file(path: string): Blob } | undefined;
declare const Deno: { open(path: string): Promise<{ readable: ReadableStream }> };

const TEXT = "text/plain; charset=utf-8";
const plain = (body: BodyInit): Response => new Response(body, { headers: { "content-type": TEXT } });

export const hello = (): Handler => () => plain(greeting());

/** The least that it takes to route, and to refuse an invalid Host. */
export const helloReadingHost = (): Handler => (request) =>
  request.url && request.headers.get("host") ? plain(greeting()) : new Response(null, { status: 400 });

export const layers = (): Handler => async (request) => {
  const headers: Record<string, string> = { "content-type": TEXT };
  for (const [from, to] of LAYERS) headers[to] = request.headers.get(from) ?? "";
  return new Response(greeting(), { headers });
};

/** Five awaits that each copy the headers, behind a read of the Host. */
export function layersCopying(): Handler {
  type Step = (request: Request) => Record<string, string> | Promise<Record<string, string>>;
  const around =
    (inner: Step, [from, to]: (typeof LAYERS)[number]): Step =>
    async (request) => {
      const value = request.headers.get(from) ?? "";
      const headers = { ...(await inner(request)) };
      headers[to] = value;
      return headers;
    };
  const stack = LAYERS.reduce(around, () => ({ "content-type": TEXT }));
  return async (request) => {
    if (!request.url || !request.headers.get("host")) return new Response(null, { status: 400 });
    return new Response(greeting(), { headers: await stack(request) });
  };
}

/** The work itself, with no negotiation and no conditions. */
export function api(): Handler {
  const { gzipSync } = process.getBuiltinModule("node:zlib");
  const { hash } = process.getBuiltinModule("node:crypto");
  return () => {
    const text = JSON.stringify(report());
    const headers = {
      "content-type": "application/json",
      "content-encoding": "gzip",
      "access-control-allow-origin": ORIGIN,
      etag: `W/"${hash("sha256", text).slice(0, 32)}"`,
    };
    const body = gzipSync(text, { level: 6, windowBits: 13, memLevel: 6, chunkSize: 2048 });
    return new Response(body, { headers, encodeBody: "manual" } as ResponseInit);
  };
}

export const upload = (): Handler => async (request) =>
  plain(String(((await request.formData()).get("file") as File).size));

export function file(): Handler {
  const folder = publicFolder();
  return async (request) => {
    const path = folder + request.url.slice(request.url.lastIndexOf("/"));
    const body = typeof Bun === "undefined" ? (await Deno.open(path)).readable : Bun.file(path);
    return new Response(body, { headers: { "content-type": "image/png" } });
  };
}

export const stream = (): Handler => () => plain(chunkStream());

export function proxied(): Handler {
  const origin = upstream();
  return ({ url, headers }) => fetch(origin + url.slice(url.indexOf("/", 8)), { headers });
}

/** The calls to the runtime that `proxy` makes: to filter headers, name the client, set a deadline and hold the body. */
export function proxiedWithDuties(): Handler {
  const origin = upstream();
  return async (request, host?: Host) => {
    const headers = recordOf(request.headers);
    const peer = host?.requestIP?.(request).address ?? host?.remoteAddr?.hostname;
    headers["x-forwarded-for"] = peer ?? headers["cf-connecting-ip"] ?? "unknown";
    headers["x-forwarded-host"] = String(headers.host);
    headers["x-forwarded-proto"] = "http";
    headers["x-forwarded-port"] = "80";
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), 60_000);
    const url = origin + request.url.slice(request.url.indexOf("/", 8));
    const answer = await fetch(url, { headers, signal: deadline.signal, redirect: "manual" });
    clearTimeout(timer);
    return new Response(await answer.arrayBuffer(), { headers: recordOf(answer.headers) });
  };
}

function recordOf(headers: Headers): Record<string, string> {
  const record: Record<string, string> = {};
  headers.forEach((value, name) => {
    record[name] = value;
  });
  return record;
}

export const fromOrigin = proxied;

export function cached(): Handler {
  const [bytes, init] = gzippedReport();
  return () => new Response(bytes, init);
}

/** The request headers that decide whether a stored response may be sent, and under which key it is. */
const DECIDING = [
  ...["host", "accept-encoding", "authorization", "cache-control", "range", "upgrade", "forwarded"],
  ...["match", "none-match", "modified-since", "unmodified-since"].map((name) => `if-${name}`),
  ...["host", "proto", "port", "scheme", "ssl", "prefix"].map((name) => `x-forwarded-${name}`),
];

/** Reads the headers that a hit must read, and sends those that it must send. It decides nothing. */
export function cachedWithHeaders(): Handler {
  const [bytes, stored] = gzippedReport();
  const added = { date: "Mon, 01 Jan 2024 00:00:00 GMT", age: "1", "cache-status": "edge-rack; hit; ttl=3599" };
  const init = { ...stored, headers: { ...stored.headers, ...added } };
  return ({ url, headers }) => {
    let key = url;
    for (const name of DECIDING) key += headers.get(name) ?? "";
    return new Response(key ? bytes : null, init);
  };
}

interface Bucket {
  get(key: string): Promise<{ body: ReadableStream }>;
}

export const fromBucket =
  () =>
  async (_request: Request, { BUCKET }: { BUCKET: Bucket }): Promise<Response> =>
    new Response((await BUCKET.get("download")).body, { headers: { "content-type": "application/zip" } });
