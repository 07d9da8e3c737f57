import * as rack from "edge-rack";

const { BadRequest, Builder, json, RackRequest, text } = rack;
const ok = () => text("ok");
const down = () => Promise.reject(new Error("the store is down"));
const behind =
  (middleware, options, app = ok) =>
  (builder) =>
    builder.use(middleware, options).run(app);

/** Passes on neither the headers object nor the body that it was given. */
const rebuilds = (app) => async (env) => {
  const [status, headers, body] = await app(env);
  return [status, { ...headers, "x-rebuilt": "yes" }, rack.bodyProxy(body, () => {})];
};

const mounts = {
  throw: (b) =>
    b.run(async () => {
      throw new Error("hush: the password is wrong");
    }),
  bad: (b) =>
    b.run((env) => {
      throw new BadRequest(new RackRequest(env).query.say ?? "no such colour");
    }),
  nothing: (b) => b.run(() => undefined),
  issues: (b) => b.run((env) => rack.refuse(env, 422, "", { issues: [{ path: ["tags", 0], message: "<b>short" }] })),
  own: (b) => b.run(() => [404, { "content-type": "text/plain; charset=utf-8" }, ["no such order"]]),
  cascade: (b) => b.run(rack.cascade([rack.notFound(), () => json({ mine: true }, 404)])),
  json: (b) => b.run(async (env) => json(await new RackRequest(env).json())),
  basic: behind(rack.basicAuth, { users: { ana: "sesame" } }),
  bearer: behind(rack.bearerAuth, { token: "sesame" }),
  digest: behind(rack.digestAuth, { secret: "s".repeat(32), password: () => "sesame" }),
  host: behind(rack.hostAuthorization, { hosts: ["example.com"] }),
  ip: behind(rack.ipFilter, { allow: [] }),
  csrf: (b) =>
    b
      .use(rack.session, { secrets: "s".repeat(64) })
      .use(rack.csrf)
      .run(ok),
  files: (b) => b.run(rack.files({ source: rack.memorySource({ "/a.txt": "abc" }) })),
  routes: (b) => b.run(rack.router((r) => r.get("/a", ok))),
  large: behind(rack.bodyLimit, { bytes: 1 }),
  rate: behind(rack.rateLimit, {
    limit: 1,
    key: () => "all",
    store: { increment: () => ({ count: 2, resetMs: 7000 }) },
  }),
  counter: behind(rack.rateLimit, { limit: 1, key: () => "all", failOpen: false, store: { increment: down } }),
  slow: behind(rack.timeout, { seconds: 0.01 }, async (env) => {
    await new Promise((resolve) => env["rack.timeout.signal"].addEventListener("abort", resolve));
    return ok();
  }),
  session: behind(rack.session, { store: { read: down, create: down, update: down, destroy: down } }, (env) => {
    env["rack.session"].set("user", "ana");
    return ok();
  }),
  socket: (b) => b.run((env) => rack.webSocket(env)),
  cached: behind(rack.cache, {}),
  late: (b) => b.run(rack.proxy(process.env.BROKEN_ORIGIN, { timeoutSeconds: 0.05 })),
  origin: (b) => b.run(rack.proxy(process.env.BROKEN_ORIGIN)),
};

const builder = new Builder()
  .use(rack.errorHandler)
  .use(rack.requestId)
  .use(rack.secureHeaders)
  .use(rack.cors, { origin: "https://app.example.com" })
  .use(rebuilds)
  .use(rack.head)
  .use(rack.deflater, { minBytes: 0 })
  .use(rack.conditionalGet)
  .use(rack.etag);
for (const [name, configure] of Object.entries(mounts)) builder.map(`/${name}`, configure);

export default builder.toApp();
