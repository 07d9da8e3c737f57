import { after, Builder, eventStream, fromFetch, json, lint, webSocket } from "edge-rack";
import { fromHonoMiddleware } from "edge-rack/hono";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const seen = {};

const guard = (app) => (env) =>
  after(app(env), (response) => {
    if (env.HTTP_X_DENY) return [403, { "content-type": "text/plain" }, ["denied"]];
    response[1]["set-cookie"] = ["a=1", "b=2"];
    return response;
  });

const chat = (env) =>
  webSocket(env, {
    protocols: ["chat.v1", "chat.v2"],
    maxMessageBytes: 100,
    pingSeconds: env.QUERY_STRING.startsWith("ping") ? 0.4 : undefined,
    open: (socket) => socket.send(`hello ${env.HTTP_X_NAME} ${socket.protocol}`),
    async message(socket, data) {
      if (data === "throw") throw new Error("handler failed");
      if (data === "bye") socket.close(4000, "as asked");
      else if (data === "ramble") socket.close(4002, "é".repeat(100));
      else if (data === "reserved") socket.close(1005);
      else if (data === "object") socket.send({ a: 1 });
      else
        socket.send(
          typeof data === "string" ? data : new Uint8Array([data.constructor === Uint8Array ? 1 : 0, ...data]),
        );
    },
    close(_socket, code, reason) {
      seen[env.QUERY_STRING] = [...(seen[env.QUERY_STRING] ?? []), `${code} ${reason}`];
    },
  });

const news = () =>
  eventStream(async (events) => {
    await events.send({ data: "one\ntwo\r\n\nevent: forged" });
    await events.send({ event: "price", id: 7, retry: 500, data: { é: 1 } });
    await events.send({ event: "ping" });
  });

const quiet = (env) =>
  eventStream(
    (events) => {
      events.signal.onabort = () => (seen[env.QUERY_STRING] = ["left"]);
    },
    { heartbeatSeconds: 0.02 },
  );

const patient = () =>
  eventStream((events) => sleep(13_000).then(() => events.send({ data: "at last" })), { heartbeatSeconds: 60 });

function nativeWorkerSocket() {
  const { 0: client, 1: server } = new WebSocketPair();
  server.accept();
  server.send("native");
  return new Response(null, { status: 101, webSocket: client });
}

/** Calls the chat over a service binding, as one Worker calls another, and answers with its greeting. */
async function callChat(env) {
  const headers = { upgrade: "websocket", "x-name": "Worker" };
  const { status, webSocket: socket } = await env["fetch.bindings"].SELF.fetch("http://self/chat", { headers });
  const greeted = new Promise((resolve) => socket.addEventListener("message", resolve));
  socket.accept();
  const { data } = await greeted;
  socket.close(1000);
  return json([status, data]);
}

export default new Builder()
  .map("/seen", (b) => b.run((env) => json(seen[env.QUERY_STRING] ?? [])))
  .use(guard)
  .use(lint)
  .map("/chat", (b) => b.run(chat))
  .map("/slow-chat", (b) => b.use(fromHonoMiddleware((_c, next) => sleep(20).then(next))).run(chat))
  .map("/call-chat", (b) => b.run(callChat))
  .map("/native", (b) => b.run(fromFetch(nativeWorkerSocket)))
  .map("/news", (b) => b.run(news))
  .map("/quiet", (b) => b.run(quiet))
  .map("/patient", (b) => b.run(patient))
  .map("/size", (b) => b.run(async (env) => json((await env["rack.input"].read()).length)))
  .toApp();
