// Served by each runtime itself, with no adapter of ours.
import { etag, fromFetch, requestId, toFetch } from "edge-rack";
import { toHono, toHonoMiddleware } from "edge-rack/hono";
import { Hono } from "hono";
import { handle } from "./handlers.ts";

const BRIDGES = {
  none: handle,
  toFetch: toFetch(fromFetch(handle)),
  toHono: new Hono().all("/*", toHono(fromFetch(handle))).fetch,
  toHonoMiddleware: new Hono()
    .use(toHonoMiddleware(requestId))
    .use(toHonoMiddleware(etag))
    .all("/*", (c) => handle(c.req.raw)).fetch,
};

export default { fetch: (request, ...rest) => BRIDGES[request.headers.get("x-bridge")](request, ...rest) };
