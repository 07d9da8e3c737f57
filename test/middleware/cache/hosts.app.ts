import { Builder, cache, deflater, errorHandler, fromFetch, proxy, text } from "edge-rack";
import { toHonoMiddleware } from "edge-rack/hono";
import { Hono } from "hono";
import { etag } from "hono/etag";

let arrived = 0;
const origin = proxy(process.env.ORIGIN);
const counted = (app) => (env) => {
  arrived++;
  return app(env);
};

let renders = 0;
const hono = new Hono().use(etag({ retainedHeaders: ["x-renders", "x-asked"] })).get("/", async (c) => {
  // By now the client of a background refresh has its answer.
  await new Promise((resolve) => setTimeout(resolve, 20));
  c.header("x-renders", String(++renders));
  c.header("x-asked", `${c.req.header("x-mine")} ${c.req.raw.signal.aborted}`);
  return c.text("page", 200, { "cache-control": "max-age=600, stale-while-revalidate=600", age: "700" });
});

const within = new Hono()
  .use((c, next) => {
    c.header("x-visitor", c.req.header("x-user"));
    return next();
  })
  .use(toHonoMiddleware(cache))
  .get("/:state", (c) => {
    const age = c.req.param("state") === "stale" ? "700" : "0";
    return c.text(c.req.header("x-user"), 200, { "cache-control": "max-age=600, stale-while-revalidate=600", age });
  });

const dated = (request) =>
  new Response(request.headers.get("api_key") ?? "nobody", { headers: { "last-modified": new Date(0).toUTCString() } });

function polite(env) {
  const { signal } = env["fetch.request"];
  const slow = env.HTTP_X_UNTIL_LEFT;
  async function* page() {
    yield "first ";
    // workerd notices that a client has left only when it writes.
    while (slow && !signal.aborted) yield await new Promise((resolve) => setTimeout(resolve, 10, " "));
    if (!signal.aborted) yield "last";
  }
  return [200, { "cache-control": "max-age=600", "content-type": "text/plain" }, page()];
}

export default new Builder()
  .use(errorHandler)
  .map("/arrived", (mount) => mount.run(() => text(String(arrived))))
  .use(counted)
  .map("/hono", (mount) => mount.use(cache).run(fromFetch(hono)))
  .map("/within", (mount) => mount.run(fromFetch(within)))
  .map("/dated", (mount) => mount.use(cache).run(fromFetch(dated)))
  .map("/polite", (mount) => mount.use(cache).run(polite))
  .map("/impatient", (mount) => mount.use(cache, { waitSeconds: 0.2 }).run(origin))
  .use(cache, { bodyBytes: 100_000, waitSeconds: 60 })
  .use(deflater)
  .run(origin)
  .toApp();
