import { Builder, json, lint, timeout, webSocket } from "edge-rack";
import { note, seen } from "./samples/guards.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const outlast = (env) =>
  new Promise((resolve) => env["rack.timeout.signal"].addEventListener("abort", resolve)).then(() => sleep(30));

const slow = {
  async "/late"(env) {
    await outlast(env);
    note(env, `${env["rack.timeout.signal"].reason.name} ${env.HTTP_X_NAME}`);
    env["rack.response_finished"].push((_env, status) => note(env, `finished ${status}`));
    return [200, {}, new ReadableStream({ cancel: () => void note(env, "closed") })];
  },
  "/fails": (env) => outlast(env).then(() => Promise.reject(new Error("failed after all"))),
  "/socket": (env) => outlast(env).then(() => webSocket(env, { open: () => note(env, "opened") })),
  "/reads": async (env) => json((await env["rack.input"].read()).length),
  "/drip": async () => [200, {}, (stream) => sleep(200).then(() => stream.write("in the end"))],
};

export default new Builder()
  .map("/seen", (b) => b.run((env) => json(seen[env.QUERY_STRING] ?? [])))
  .map("/slow", (b) =>
    b
      .use(timeout, { seconds: 0.05 })
      .use(lint)
      .run((env) => slow[env.PATH_INFO](env)),
  )
  .toApp();
