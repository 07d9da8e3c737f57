import { Builder, events, ForwardRequest, lint, readBodyText, recursive, showExceptions } from "edge-rack";
import { json, notes, recorder, text } from "./samples/composition.ts";

const site = new Builder()
  .map("/old", (it) =>
    it.run((env) => {
      throw new ForwardRequest(decodeURIComponent(env.QUERY_STRING));
    }),
  )
  .map("/loop", (it) => it.run((env) => env["rack.recursive.include"](env, "/loop")))
  .map("/admin", (it) => it.run(() => [403, {}, ["guarded"]]))
  .map("/page", (it) =>
    it.run(async (env) => {
      const [, , body] = await env["rack.recursive.include"](env, "/part?n=1");
      return json({ part: JSON.parse(await readBodyText(body)), body: await text(env) });
    }),
  )
  .run(async (env) =>
    json([env.REQUEST_METHOD, env.SCRIPT_NAME, env.PATH_INFO, env.QUERY_STRING, await text(env), env.HTTP_RANGE]),
  );

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/site", (it) => it.use(recursive).use(lint).run(site))
  .map("/watched", (it) => it.use(recursive).use(showExceptions).use(events, [recorder]).use(lint).run(site))
  .toApp();
