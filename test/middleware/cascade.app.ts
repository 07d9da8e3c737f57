import { Builder, cascade, lint, RackRequest } from "edge-rack";
import { json, note, notes, text } from "./samples/composition.ts";

const declining = (status, read) => async (env) => {
  await read(env);
  return [status, {}, Object.assign(["no"], { close: () => note(env.QUERY_STRING, status) })];
};

const cascaded = [
  declining(404, (env) => new RackRequest(env).form()),
  declining(405, (env) => env["rack.input"].read(3)),
  async (env) => json({ form: await new RackRequest(env).form(), body: await text(env) }),
];

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/cascade", (it) => it.run(cascade(cascaded.map(lint), { bytes: 100 })))
  .toApp();
