// Fetch handlers with no framework, and no checks.
import { chunkStream, greeting, gzippedReport, LAYERS, ORIGIN, publicFolder, report, upstream } from "./payloads.ts";

type Handler = (request: Request) => Response | Promise<Response>;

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

export const fromOrigin = proxied;

export function cached(): Handler {
  const [bytes, init] = gzippedReport();
  return () => new Response(bytes, init);
}

interface Bucket {
  get(key: string): Promise<{ body: ReadableStream }>;
}

export const fromBucket =
  () =>
  async (_request: Request, { BUCKET }: { BUCKET: Bucket }): Promise<Response> =>
    new Response((await BUCKET.get("download")).body, { headers: { "content-type": "application/zip" } });
