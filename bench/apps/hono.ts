import { sValidator } from "@hono/standard-validator";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { compress } from "hono/compress";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import {
  chunkStream,
  formSummary,
  greeting,
  LAYERS,
  ORIGIN,
  orderSchema,
  patterns,
  publicFolder,
  report,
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

export const api = (): Hono =>
  new Hono()
    .use(cors({ origin: ORIGIN }))
    .use(navigator.userAgent === "Cloudflare-Workers" ? labelForWorkerd : compress())
    .use(etag())
    .get("/", (c) => c.json(report()));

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
  for (const pattern of patterns(200)) app.get(pattern, (c) => c.text(`${c.req.param("id")} ${c.req.param("item")}`));
  return app;
}

export const validation = (): Hono =>
  new Hono().post("/", sValidator("json", orderSchema()), (c) => c.json({ lines: c.req.valid("json").lines.length }));
