import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { initTRPC } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import * as rack from "edge-rack";
import { Hono } from "hono4";
import { z } from "zod";
import { recommended } from "./handlers.ts";

const { envOf, fromFetch } = rack;
const helpers = await ("Bun" in globalThis
  ? import("hono4/bun")
  : "Deno" in globalThis
    ? import("hono4/deno")
    : import("hono4/cloudflare-workers"));
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const events = [];

const hono = new Hono()
  .get("/info", (c) => c.json([helpers.getConnInfo(c).remote.address, c.env.SECRET]))
  .get(
    "/socket",
    helpers.upgradeWebSocket((c) => {
      const path = c.req.path;
      return { onMessage: (event, socket) => socket.send(`${path} ${event.data}`) };
    }),
  )
  .get("/me", (c) => {
    const env = envOf(c.req.raw);
    const visits = (env["rack.session"].get("visits") ?? 0) + 1;
    env["rack.session"].set("visits", visits);
    return c.json({ visits, id: env["rack.request_id"] });
  });

async function describe(request) {
  const own = request === envOf(request)["fetch.request"];
  return Response.json({ own, url: request.url, name: request.headers.get("x-name"), body: await request.text() });
}

function meddle({ headers }) {
  try {
    headers.set("x-name", "Zoe");
    headers.set("x-added", "yes");
    headers.delete("cookie");
    return new Response();
  } catch {
    return new Response("", { status: 403 });
  }
}

function collect() {
  process.getBuiltinModule("node:v8").setFlagsFromString("--expose-gc");
  process.getBuiltinModule("node:vm").runInNewContext("gc")();
}

const noted = [];
const note = (request) => Response.json(noted.push(new WeakRef(request)));

function countKept() {
  collect();
  return rack.json(noted.filter((request) => request.deref()).length);
}

/** Holds the signal, and not the Request. */
function untilAborted({ signal }) {
  const start = async (controller) => {
    signal.addEventListener("abort", () => events.push("aborted"));
    await sleep(20);
    collect();
    controller.enqueue("collected");
  };
  return new Response(new ReadableStream({ start }), { headers: { "content-type": "image/png" } });
}

const trpc = initTRPC.context().create();
const procedures = trpc.router({
  add: trpc.procedure.input(z.array(z.number())).mutation(({ input }) => input[0] + input[1]),
  id: trpc.procedure.query(({ ctx }) => ctx.env["rack.request_id"]),
  count: trpc.procedure.query(async function* () {
    for (const number of [1, 2, 3]) yield await sleep(5).then(() => number);
  }),
});
const serveTrpc = (req) =>
  fetchRequestHandler({ endpoint: "", req, router: procedures, createContext: () => ({ env: envOf(req) }) });

async function serveMcp(request) {
  const server = new McpServer({ name: "sums", version: "1.0.0" });
  server.registerTool("add", { inputSchema: { a: z.number(), b: z.number() } }, async ({ a, b }, extra) => {
    const params = { progressToken: extra._meta.progressToken, progress: 1 };
    await extra.sendNotification({ method: "notifications/progress", params });
    await sleep(20);
    return { content: [{ type: "text", text: String(a + b) }] };
  });
  const transport = new WebStandardStreamableHTTPServerTransport({});
  await server.connect(transport);
  return transport.handleRequest(request);
}

const changing = (change) => (app) => (env) => {
  change(env);
  return app(env);
};
const CHANGES = {
  nothing: () => {},
  reading: (env) => [env.HTTP_X_NAME, env["rack.input"], { ...env }],
  restoring: (env) => Object.assign(env, { HTTP_X_NAME: env.HTTP_X_NAME }),
  setting: (env) => Object.assign(env, { HTTP_X_NAME: "Zoe" }),
  deleting: (env) => delete env.HTTP_X_NAME,
  clearing: (env) => Object.assign(env, { HTTP_X_NAME: undefined }),
  replacing: (env) => Object.assign(env, { "rack.input": rack.createInput("another body") }),
};

const whole = { keepPrefix: true };
const stack = (app) => recommended().run(app).toApp();
const app = rack.urlMap({
  ...Object.fromEntries(
    Object.entries(CHANGES).map(([name, change]) => [`/${name}`, changing(change)(fromFetch(describe, whole))]),
  ),
  "/limited": rack.bodyLimit(fromFetch(describe, whole), { bytes: 5 }),
  "/copied": (env) => fromFetch(describe, whole)({ ...env }),
  "/unread": async (env) => {
    env.HTTP_X_NAME = "Zoe";
    await fromFetch(() => new Response())(env);
    return rack.text(await env["rack.input"].read());
  },
  "/rewound": rack.rewindableInput(async (env) => {
    await fromFetch(describe, whole)(env);
    env["rack.input"].rewind();
    return rack.text(await env["rack.input"].read());
  }),
  "/meddled": async (env) => {
    const [status] = await fromFetch(meddle, whole)(env);
    return rack.json([env.HTTP_X_NAME, env.HTTP_COOKIE, "HTTP_X_ADDED" in { ...env }], status);
  },
  "/hono": stack(fromFetch(hono)),
  "/raw": fromFetch(
    (request, server) => void server.upgrade(request, { data: { events: { onOpen: (_, ws) => ws.send("hi") } } }),
    whole,
  ),
  "/note": fromFetch(note),
  "/kept": countKept,
  "/abort": fromFetch(untilAborted),
  "/abort/own": fromFetch(untilAborted, whole),
  "/events": () => rack.json(events.splice(0)),
  "/trpc": stack(fromFetch(serveTrpc)),
  "/mcp": stack(fromFetch(serveMcp)),
  "/": fromFetch(hono),
});

export default Object.assign(app, {
  serveOptions: { bindings: { SECRET: "kept" }, ...("Bun" in globalThis && { websocket: helpers.websocket }) },
});
