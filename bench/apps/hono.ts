import { sValidator } from "@hono/standard-validator";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { compress } from "hono/compress";
import { getSignedCookie, setSignedCookie } from "hono/cookie";
import { cors } from "hono/cors";
import { csrf } from "hono/csrf";
import { etag } from "hono/etag";
import { logger } from "hono/logger";
import { mount } from "hono/mount";
import { proxy } from "hono/proxy";
import { requestId } from "hono/request-id";
import { secureHeaders } from "hono/secure-headers";
import { timeout } from "hono/timeout";
import {
  BODY_LIMIT,
  chunkStream,
  formSummary,
  greeting,
  LAYERS,
  ORIGIN,
  orderSchema,
  patterns,
  publicFolder,
  report,
  SECRET,
  upstream,
} from "./payloads.ts";

export const hello = (): Hono => new Hono().get("/", (c) => c.text(greeting()));

function layered(set: (c: Context, name: string, value: string) => void): Hono {
  const app = new Hono();
  for (const [from, to] of LAYERS) {
    app.use(async (c, next) => {
      const value = c.req.header(from) ?? "";
      await next();
      set(c, to, value);
    });
  }
  return app.get("/", (c) => c.text(greeting()));
}

export const layers = (): Hono => layered((c, name, value) => c.header(name, value));

/** After `next()`, `c.header()` copies the Response. This does not, but fails on one whose headers are immutable. */
export const layersInPlace = (): Hono => layered((c, name, value) => c.res.headers.set(name, value));

/** workerd gzips a response that is labelled so, and would gzip `compress()`'s output a second time. */
const labelForWorkerd: MiddlewareHandler = async (c, next) => {
  await next();
  const accepted = c.req.header("accept-encoding")?.includes("gzip");
  if (c.res.status === 200 && accepted) c.res.headers.set("content-encoding", "gzip");
};

const gzip = (): MiddlewareHandler => (navigator.userAgent === "Cloudflare-Workers" ? labelForWorkerd : compress());

/** With the runtime's synchronous hash, as ours uses, in place of Web Crypto. */
function tunedEtag(): MiddlewareHandler {
  const { hash } = process.getBuiltinModule("node:crypto");
  return etag({ generateDigest: (body) => new Uint8Array(hash("sha1", body, "buffer")).buffer });
}

/** Only the headers that ours sends over plain HTTP. */
const tunedSecureHeaders = (): MiddlewareHandler =>
  secureHeaders({
    crossOriginResourcePolicy: false,
    originAgentCluster: false,
    strictTransportSecurity: false,
    xDnsPrefetchControl: false,
    xDownloadOptions: false,
    xXssProtection: false,
    removePoweredBy: false,
  });

const reporting = (tag: MiddlewareHandler): Hono =>
  new Hono().use(cors({ origin: ORIGIN }), gzip(), tag).get("/", (c) => c.json(report()));

export const api = (): Hono => reporting(etag());
export const apiTuned = (): Hono => reporting(tunedEtag());

const guards = (secure: MiddlewareHandler): MiddlewareHandler[] => [
  requestId(),
  secure,
  cors({ origin: ORIGIN }),
  bodyLimit({ maxSize: BODY_LIMIT }),
  timeout(30_000),
];

/** Hono's `etag` answers conditional requests too, so six of its layers do the work of our seven. */
const greetingBehind = (layers: MiddlewareHandler[]): Hono =>
  new Hono().use(...layers).get("/", (c) => c.json({ message: greeting() }));

export const seven = (): Hono => greetingBehind([...guards(secureHeaders()), etag()]);
export const sevenTuned = (): Hono => greetingBehind([...guards(tunedSecureHeaders()), tunedEtag()]);

/** The nearest that Hono's own middleware comes: no rate limit or check of the host, and a cookie that is only signed. */
export const recommended = (): Hono =>
  new Hono()
    .use(logger(), ...guards(tunedSecureHeaders()), gzip(), tunedEtag(), csrf())
    .get("/", async (c) => c.json({ user: await getSignedCookie(c, SECRET, "user"), ...report() }))
    .get("/login", async (c) => {
      await setSignedCookie(c, "user", "ana", SECRET);
      return c.text(greeting());
    });

export const form = (): Hono =>
  new Hono().post("/", async (c) => c.text(formSummary(await c.req.parseBody({ dot: true }))));

export const upload = (): Hono =>
  new Hono().post("/", async (c) => c.text(String(((await c.req.parseBody()).file as File).size)));

/** Hono 5 has moved its runtimes' `serveStatic` to other packages. These are the same middleware, from Hono 4. */
export async function file(): Promise<Hono> {
  const { serveStatic } = await ("Bun" in globalThis ? import("hono4/bun") : import("hono4/deno"));
  return new Hono().use("/*", serveStatic({ root: publicFolder() }) as unknown as MiddlewareHandler);
}

export const stream = (): Hono =>
  new Hono().get("/", (c) => c.body(chunkStream(), 200, { "content-type": "text/plain; charset=utf-8" }));

export function routes(): Hono {
  const app = new Hono();
  for (const pattern of patterns(200)) {
    app.get(pattern, (c) =>
      c.json({ id: c.req.param("id"), item: c.req.param("item"), language: c.req.header("accept-language") }),
    );
  }
  return app;
}

export const validation = (): Hono =>
  new Hono().post("/", sValidator("json", orderSchema()), (c) => c.json({ lines: c.req.valid("json").lines.length }));

export const mounted = (): Hono =>
  new Hono().all(
    "/shop/*",
    mount(({ url }: Request) => new Response(`${url.slice(url.indexOf("/", 8))} ${greeting()}`)),
  );

export function proxied(): Hono {
  const origin = upstream();
  return new Hono().all("*", ({ req: { url, raw } }) => proxy(origin + url.slice(url.indexOf("/", 8)), { raw }));
}
