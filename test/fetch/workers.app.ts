import { env as bindings, DurableObject, exports, WorkerEntrypoint } from "cloudflare:workers";
import * as rack from "edge-rack";
import { r2Source } from "edge-rack/cloudflare";
import { toHono, toHonoMiddleware } from "edge-rack/hono";
import { Hono } from "hono";
import { recommended } from "./handlers.ts";

const { fromFetch } = rack;
const events = [];

export class Greeter extends WorkerEntrypoint {
  async fetch(request) {
    return new Response(`hello, ${await request.text()}`);
  }
}

/** Writes each `piece` of the query to a stream of five bytes, and then closes it, or with `fail` aborts it. */
function fixed(request, _bindings, ctx) {
  const { searchParams } = new URL(request.url);
  const { readable, writable } = new FixedLengthStream(5);
  const writer = writable.getWriter();
  const produce = async () => {
    for (const piece of searchParams.getAll("piece")) await writer.write(Buffer.from(piece));
    await (searchParams.has("fail") ? writer.abort(new Error("the checksum is wrong")) : writer.close());
  };
  const outcome = produce().then(
    () => events.push("produced"),
    () => events.push("refused"),
  );
  ctx.waitUntil(outcome);
  return new Response(readable);
}

export class Fixed extends WorkerEntrypoint {
  fetch(request) {
    return fixed(request, this.env, this.ctx);
  }
}

export class Room extends DurableObject {
  async fetch(request) {
    return new Response(`hello, ${await request.text()}`);
  }
}

const store = async (request, { BUCKET }) => Response.json((await BUCKET.put("upload", request.body)).size);
const stored = fromFetch(store);
const inHono = (hono) => fromFetch(hono.post("/*", (c) => store(c.req.raw, c.env)));
const download = async (_request, { BUCKET }) => new Response((await BUCKET.get("large.png")).body);

/** Notes each end of the response, and whether any layer or the adapter asked the body for a chunk. */
const watched = (app) => async (env) => {
  const [status, headers, body] = await app(env);
  const proxied = rack.bodyProxy(body, () => events.push("closed"));
  const next = proxied.next.bind(proxied);
  proxied.next = () => {
    if (!events.includes("read")) events.push("read");
    return next();
  };
  env["rack.response_finished"].push((_env, _status, _headers, error) => events.push(`finished ${error?.name}`));
  return [status, headers, proxied];
};
const logged = (app) =>
  recommended((line) => events.push(`logged ${line.split(" ").at(-2)}`))
    .use(watched)
    .run(app)
    .toApp();

export default rack.urlMap({
  "/put/mounted": stored,
  "/put/limited": rack.bodyLimit(stored, { bytes: 2 ** 20 }),
  "/put/recommended": recommended().run(stored).toApp(),
  "/put/parsed": async (env) => (await new rack.RackRequest(env).bytes()) && stored(env),
  "/put/rewound": rack.rewindableInput(async (env) => {
    await env["rack.input"].read();
    env["rack.input"].rewind();
    return stored(env);
  }),
  "/put/cascade": rack.cascade([rack.notFound(), stored]),
  "/put/toHonoMiddleware": inHono(new Hono().use(toHonoMiddleware(rack.etag)).use(toHonoMiddleware(rack.requestId))),
  "/put/toHono": fromFetch(new Hono().all("/*", toHono(stored))),
  "/context": fromFetch((_request, _bindings, ctx) =>
    Response.json([ctx.constructor.name, typeof ctx.exports.Greeter]),
  ),
  "/service": (env) => fromFetch(bindings.SERVICE)(env),
  "/export": (env) => fromFetch(exports.Greeter)(env),
  "/object": (env) => fromFetch(bindings.ROOM.getByName("lobby"))(env),
  "/handler": fromFetch(download),
  "/stream": async () => [200, {}, (await bindings.BUCKET.get("large.png")).body],
  "/r2": logged(rack.files({ source: r2Source("BUCKET") })),
  "/proxy": (env) => logged(rack.proxy(bindings.ORIGIN))(env),
  "/fetched": logged(fromFetch((request) => fetch(bindings.ORIGIN + new URL(request.url).pathname))),
  "/copied": async (env) => {
    const copy = (response) => new Response(response.body, response);
    const answer = await fromFetch(() => fetch(`${bindings.ORIGIN}/chunked`).then(copy))(env);
    answer[1]["x-unread"] = String(answer[2] instanceof ReadableStream && !answer[2].locked);
    return answer;
  },
  "/fixed": fromFetch(fixed),
  "/fixed/service": (env) => fromFetch(exports.Fixed)(env),
  "/events": () => rack.json(events),
  "/reset": () => rack.json(events.splice(0)),
  "/": stored,
});
