import { Builder, bodyLimit, bodyProxy, fromFetch, json, lint, RackRequest } from "edge-rack";
import { Hono } from "hono";
import { guarded, note, seen } from "./samples/guards.ts";

const size = async (env) => json((await env["rack.input"].read()).length);
const formOf = async (env) => json(await new RackRequest(env).form());
const readsFormFirst = (app) => (env) => new RackRequest(env).form().then(() => app(env));

const forgiving = (env) =>
  size(env).catch(() => [Number(env.HTTP_X_STATUS), {}, bodyProxy("sorry", () => note(env, "closed"))]);

const hono = new Hono().post("/", async (c) => c.json(await c.req.json())).onError((_error, c) => c.text("oops", 500));
const limited = (app) => (builder) => builder.use(bodyLimit, { bytes: 10 }).use(lint).run(app);

export default new Builder()
  .map("/seen", (b) => b.run((env) => json(seen[env.QUERY_STRING] ?? [])))
  .map("/all", guarded)
  .map("/size", limited(size))
  .map("/forgiving", limited(forgiving))
  .map("/framework", limited(fromFetch(hono)))
  .map("/parsed", (b) => limited(formOf)(b.use(readsFormFirst)))
  .toApp();
