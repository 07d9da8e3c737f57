import { Builder, bodyLimit, fromFetch, inflater, json, limits, methodOverride, RackRequest } from "edge-rack";
import { Hono } from "hono";

const read = async (env) => json(await new RackRequest(env)[env.PATH_INFO.slice(1)]());

async function count(env) {
  let size = 0;
  for await (const chunk of env["rack.input"]) size += chunk.length;
  return json(size);
}

async function firstLine(env) {
  return json(new TextDecoder().decode(await env["rack.input"].gets()));
}

const hono = new Hono().post("*", async (c) => c.json([await c.req.json(), c.req.header("content-encoding") ?? null]));
hono.onError((_, c) => c.text("oops", 500));

const signed = (app) => async (env) => {
  await new RackRequest(env).bytes();
  return app(env);
};

function withoutZlib(app) {
  const { getBuiltinModule } = process;
  process.getBuiltinModule = () => undefined;
  try {
    return inflater(app);
  } finally {
    process.getBuiltinModule = getBuiltinModule;
  }
}

const routes = new Builder()
  .map("/count", (route) => route.run(count))
  .map("/line", (route) => route.run(firstLine))
  .map("/hono", (route) => route.run(fromFetch(hono)))
  .map("/capped", (route) => route.use(bodyLimit, { bytes: 1000 }).run(count))
  .map("/roomy", (route) => route.use(limits, { bufferedBytes: 2 ** 26 }).run(count))
  .map("/method", (route) => route.use(methodOverride).run((env) => json(env.REQUEST_METHOD)))
  .run(read)
  .toApp();

export default new Builder()
  .map("/zlib", (route) => route.use(inflater).run(routes))
  .map("/web", (route) => route.use(withoutZlib).run(routes))
  .map("/small", (route) => route.use(inflater, { bytes: 10 }).run(routes))
  .map("/signed", (route) => route.use(signed).use(inflater).run(routes))
  .map("/wire", (route) => route.use(bodyLimit, { bytes: 10 }).use(inflater).run(routes))
  .toApp();
