import {
  type Builder,
  type Env,
  envOf,
  eventStream,
  fromFetch,
  json,
  limits,
  RackRequest,
  rateLimit,
  type Session,
  type Triple,
  text,
  timeout,
  webSocket,
} from "edge-rack";
import { Hono } from "hono";
import { BODIES, LIVE_BODIES } from "./bodies.ts";
import { contentFor, LIMITS, MESSAGE_BYTES, PLANNED, RATE } from "./content.ts";
import type { Ledger } from "./ledger.ts";

type Keys = { "rack.session": Session; "rack.csrf_token": () => string };
type Route = (env: Env & Keys, query: Record<string, string>, ledger: Ledger) => Triple | Promise<Triple>;

const PIECE = 8192;

const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const userOf = (env: Env & Keys) => env["rack.session"].get<string>("user") ?? "stranger";

/** The query chooses the kind of body, its size, how it ends, and the status and headers around it. */
const body: Route = (env, { id = "", kind = "array", size, ending, status = "200", length, broken }, ledger) => {
  const content = contentFor(id, Number(size));
  function* pieces(): Iterable<string> {
    do for (let at = 0; at < content.length; at += PIECE) yield content.slice(at, at + PIECE);
    while (ending === "never");
    if (ending === "throw") throw new Error(PLANNED);
  }
  const headers: Triple[1] = { "content-type": "text/plain", etag: `"${id}"` };
  if (length) headers["content-length"] = String(size);
  if (broken) headers[PLANNED] = "is no header's name";
  return [Number(status), headers, Object.assign(BODIES[kind]?.(pieces) ?? [], { close: ledger.begin("body", env) })];
};

const SHARED = Object.freeze([200, Object.freeze({ "Content-Type": "text/plain" }), "shared"] as Triple) as Triple;

const ROUTES: Record<string, Route> = {
  body,
  token: (env) => text(env["rack.csrf_token"]()),
  who: (env, { id }) => text(`${id} ${userOf(env)}`),
  async count(env, { id, wait }) {
    const session = env["rack.session"];
    const count = (session.get<number>("count") ?? 0) + 1;
    // Other visitors' requests run between the read and the write.
    await pause(Number(wait));
    session.set("count", count);
    return text(`${id} ${userOf(env)} ${count}`);
  },
  shared(env, { id }) {
    if (userOf(env) !== "stranger") env["rack.session"].set("last", id);
    return SHARED;
  },
  throw(_env, { when }) {
    if (when === "now") throw new Error(PLANNED);
    return pause(0).then(() => Promise.reject(when === "later" ? new Error(PLANNED) : PLANNED));
  },
  background(env, { id = "" }) {
    env["fetch.wait_until"](pause(1).then(() => Promise.reject(new Error(PLANNED))));
    return text(id);
  },
  async upload(env, { id = "", size, as }, ledger) {
    const request = new RackRequest(env);
    const sent = as === "bytes" ? new Blob([(await request.bytes()) as BlobPart]) : (await request.form()).data;
    const received = sent instanceof Blob ? await sent.text() : sent;
    // A client that has left can't complain.
    if (size && received !== contentFor(id, Number(size))) ledger.fault(`the upload of ${id} is not what was sent`);
    return text(id);
  },
  json: async (env) => json(await new RackRequest(env).json()),
  async unread(env, { id = "", first }) {
    if (Number(first)) await env["rack.input"].read(Number(first));
    return text(id);
  },
  events: (env, { id, count }, ledger) =>
    eventStream(async (events) => {
      const end = ledger.begin("producer", env);
      try {
        for (let sent = 0; sent < Number(count); sent++) {
          await events.send({ data: `${id} ${userOf(env)} ${sent}` });
          await pause(sent && 5);
        }
      } finally {
        end();
      }
    }),
  socket(env, _query, ledger) {
    const user = userOf(env);
    let end: () => void;
    return webSocket(env, {
      maxMessageBytes: MESSAGE_BYTES,
      open: () => (end = ledger.begin("socket", env)),
      message: (socket, data) => (data === "throw" ? Promise.reject(PLANNED) : socket.send(`${data} ${user}`)),
      close: () => end(),
    });
  },
};

/** Says who is asking, and then gives the upload back or makes content of its own. */
const hono = new Hono().all("*", async ({ req }) => {
  const { id = "", size, streamed } = req.query();
  const content = req.method === "POST" ? await req.text() : contentFor(id, Number(size));
  const pieces = [`${userOf(envOf(req.raw) as Env & Keys)} `, content];
  const answer = streamed ? LIVE_BODIES.stream(() => pieces) : pieces.join("");
  return new Response(answer, { headers: { "content-type": "text/plain" } });
});

/** What the soak mounts at the end of the example's stack. */
export function routes(builder: Builder<Keys>, ledger: Ledger): void {
  const serve = (route: Route) => (env: Env & Keys) =>
    route(env, new RackRequest(env).query as Record<string, string>, ledger);
  const slow: Route = (...args) => pause(50).then(() => body(...args));
  const late: Route = async (env, ...rest) => {
    await new Promise((resolve) => (env["rack.timeout.signal"] as AbortSignal).addEventListener("abort", resolve));
    return slow(env, ...rest);
  };
  builder.use(limits, LIMITS);
  for (const [name, route] of Object.entries(ROUTES)) builder.map(`/${name}`, (mount) => mount.run(serve(route)));
  builder
    .map("/hono", (mount) => mount.run(fromFetch(hono, { keepPrefix: true })))
    .map("/slow", (mount) => mount.run(serve(slow)))
    .map("/late", (mount) => mount.use(timeout, { seconds: 0.005 }).run(serve(late)))
    .map("/limited", (mount) => mount.use(rateLimit, { limit: RATE, windowSeconds: 600 }).run(serve(body)));
}
