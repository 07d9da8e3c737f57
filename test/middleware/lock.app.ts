import { Builder, config, lint, lock } from "edge-rack";
import { json, note, notes, pause, ticks } from "./samples/composition.ts";

let inside = 0;

async function exclusive(env) {
  if (env.PATH_INFO === "/endless") return [200, {}, ticks(Number.POSITIVE_INFINITY)];
  if (env.PATH_INFO === "/hold") {
    note(env.QUERY_STRING, "holding");
    await pause(Number(env.HTTP_X_HOLD));
    note(env.QUERY_STRING, "done");
    return json("held");
  }
  const others = inside++;
  await pause(5);
  return [200, { "x-others": `${others}` }, Object.assign(ticks(2), { close: () => inside-- })];
}

/** Stands for a Worker whose `waitUntil` has run out. */
function dropWaitUntil(env) {
  env["fetch.wait_until"] = () => {};
}

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/lock", (it) => it.use(lock).use(lint).run(exclusive))
  .map("/narrow", (it) => it.use(lock, { queue: 1, waitSeconds: 0.3 }).run(exclusive))
  .map("/dropped", (it) => it.use(config, dropWaitUntil).use(lock).run(exclusive))
  .toApp();
