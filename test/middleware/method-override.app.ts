import { Builder, lint, methodOverride, RackRequest } from "edge-rack";
import { echo, json, note, notes } from "./samples/composition.ts";

async function upload(env) {
  let size = 0;
  for await (const part of new RackRequest(env).parts()) {
    if (part.filename === undefined) continue;
    note("upload", "began");
    for await (const chunk of part) size += chunk.length;
  }
  return json({ method: env.REQUEST_METHOD, size });
}

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/override", (it) => it.use(methodOverride).use(lint).run(echo))
  .map("/upload", (it) => it.use(methodOverride).use(lint).run(upload))
  .toApp();
