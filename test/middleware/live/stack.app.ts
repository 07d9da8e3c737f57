import {
  Builder,
  commonLogger,
  conditionalGet,
  deflater,
  etag,
  eventStream,
  json,
  lint,
  methodOverride,
  proxy,
  session,
  text,
  timeout,
  webSocket,
} from "edge-rack";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const lines = [];

function login(env) {
  env["rack.session"].set("user", "Ada");
  return text("in");
}

function chat(env) {
  const user = env["rack.session"].get("user");
  if (!user) return [401, {}, []];
  env["rack.session"].set("chatted", true);
  return webSocket(env, { message: (socket, data) => socket.send(`${user} (${env.HTTP_X_MOOD}): ${data}`) });
}

/** It never ends, so whatever a client gets was not held back. */
const feed = (env) =>
  eventStream(async (events) => {
    await sleep(20);
    for (let id = Number(env.HTTP_LAST_EVENT_ID) + 1; ; id++) {
      await events.send({ id, data: env["rack.session"].get("user") });
      await sleep(100);
    }
  });

export default new Builder()
  .map("/log", (b) => b.run(() => json(lines)))
  .use(commonLogger, { write: (line) => lines.push(line) })
  .use(deflater)
  .use(conditionalGet)
  .use(etag)
  .use(session, { secrets: ["s".repeat(64)] })
  .use(methodOverride)
  .use(timeout)
  .use(lint)
  .map("/login", (b) => b.run(login))
  .map("/chat", (b) => b.run(chat))
  .map("/feed", (b) => b.run(feed))
  .run(proxy(process.env.ORIGIN))
  .toApp();
