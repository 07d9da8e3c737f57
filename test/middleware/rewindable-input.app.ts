import { Builder, lint, RackRequest, rewindableInput } from "edge-rack";
import { json, text } from "./samples/composition.ts";

async function readThrice(env) {
  const first = await text(env);
  env["rack.input"].rewind();
  const form = await new RackRequest(env).form();
  await text(env);
  env["rack.input"].rewind();
  return json({ first, form, size: await env["rack.input"].size(), last: await text(env) });
}

export default new Builder()
  .map("/rewind", (it) => it.use(rewindableInput, { bytes: 100 }).use(lint).run(readThrice))
  .toApp();
