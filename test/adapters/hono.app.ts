import { BadRequest, Builder, basicAuth, bodyProxy, bufferedBody, lint, notFound, RackRequest } from "edge-rack";
import { fromHonoMiddleware, toHono, toHonoMiddleware } from "edge-rack/hono";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { setCookie } from "hono/cookie";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import { jwt } from "hono/jwt";
import { timeout } from "hono/timeout";

const json = (value, headers) => [200, { "content-type": "application/json", ...headers }, [JSON.stringify(value)]];
const mount = (app) => toHono(lint(app));
const where = mount((env) => json([env.SCRIPT_NAME, env.PATH_INFO]));
const echo = async (env) => [200, { "content-type": "text/plain" }, [await env["rack.input"].read()]];
let closed = 0;
let closedLate = 0;

const stamp = (app, name) => async (env) => {
  if (env.HTTP_X_DENY) return [403, { "set-cookie": "denied=1" }, ["denied"]];
  env.HTTP_X_FROM_RACK = name;
  env[`test.${name}`] = true;
  if (env.CONTENT_TYPE?.includes("urlencoded")) env.REQUEST_METHOD = (await new RackRequest(env).form()).as;
  const [status, headers, body] = await app(env);
  const cookies = [headers["set-cookie"] ?? [], `${name}=1`].flat();
  return [status, { ...headers, "set-cookie": cookies, "x-held": String(bufferedBody(body) !== undefined) }, body];
};

const honoCookies = async (c, next) => {
  setCookie(c, "before", "1");
  c.header("x-before", "1");
  c.header("vary", "origin");
  await next();
  setCookie(c, "after", "1");
};

const setting = (name) => (c, next) => {
  c.set(name, true);
  return next();
};

const stripUser = (c, next) => {
  c.req.raw.headers.delete("x-user");
  return next();
};

const stack = new Builder()
  .use(lint)
  .map("/jwt", (b) =>
    b
      .use(fromHonoMiddleware(jwt({ secret: "test secret", alg: "HS256" })))
      .run((env) => json(env["hono.context"].get("jwtPayload"))),
  )
  .map("/cookies", (b) =>
    b
      .use(fromHonoMiddleware(honoCookies))
      .use(lint)
      .run(() => json("ok", { "set-cookie": ["app=1"] })),
  )
  .map("/cors", (b) => b.use(fromHonoMiddleware(cors())).use(lint).run(echo))
  .map("/limit", (b) => b.use(fromHonoMiddleware(bodyLimit({ maxSize: 5 }))).run(echo))
  .map("/read", (b) => b.use(fromHonoMiddleware((c, next) => c.req.text().then(next))).run(echo))
  .map("/clone", (b) => b.use(fromHonoMiddleware((c, next) => c.req.raw.clone().text().then(next))).run(echo))
  .map("/etag", (b) =>
    b
      .use(fromHonoMiddleware(etag()))
      .use(lint)
      .run(() => [200, {}, bodyProxy(["same"].values(), () => closed++)]),
  )
  .map("/variables", (b) =>
    b
      .use(fromHonoMiddleware(setting("first")))
      .use(fromHonoMiddleware(setting("second")))
      .run((env) => json(env["hono.context"].var)),
  )
  .map("/strip", (b) => b.use(fromHonoMiddleware(stripUser)).run((env) => json("HTTP_X_USER" in env)))
  .map("/late", (b) =>
    b.use(fromHonoMiddleware(timeout(1))).run(async (env) => {
      const later = new Promise((resolve) => setTimeout(resolve, 100));
      env["fetch.wait_until"](later);
      await later;
      return [200, {}, bodyProxy(["late"], () => closedLate++)];
    }),
  )
  .map("/closed-late", (b) => b.run(() => json(closedLate)))
  .map("/throw", (b) =>
    b
      .use((app) => (env) => app(env).catch((error) => json(error.message)))
      .use(fromHonoMiddleware(cors()))
      .run(() => Promise.reject(new Error("from the app"))),
  )
  .run(() => json(closed));

const zipped = async () => {
  const bytes = await new Response(new Response("squeezed").body.pipeThrough(new CompressionStream("gzip"))).bytes();
  return [200, { "content-encoding": "gzip" }, bytes];
};

export default new Hono()
  .all("/legacy/*", where)
  .all("/shops/:shop/app/*", where)
  .all("/years/:year{[0-9]{4}}/*", where)
  .all("/exact", where)
  .route("/outer/:id", new Hono().all("/inner/*", where))
  .use("/both/*", honoCookies)
  .all("/both/zipped", mount(zipped))
  .all(
    "/both/*",
    mount(() => json("ok", { "set-cookie": ["app=1", "app=2"], vary: "accept" })),
  )
  .use("/read/text", (c, next) => c.req.text().then(next))
  .use("/read/json", (c, next) => c.req.json().then(next))
  .use("/read/form", (c, next) => c.req.parseBody().then(next))
  .all(
    "/read/form",
    mount(async (env) => json(await new RackRequest(env).form())),
  )
  .use("/read/formData", (c, next) =>
    c.req
      .formData()
      .catch(() => {})
      .then(next),
  )
  .all(
    "/read/formData",
    mount(async (env) => {
      const { file, ...fields } = await new RackRequest(env).form();
      return json({ fields, file: file && [file.name, file.type, await file.text()] });
    }),
  )
  .all("/read/*", mount(echo))
  .all(
    "/pass/*",
    mount(async (env) => (await new RackRequest(env).form()) && notFound()(env)),
  )
  .all("/pass/*", async (c) => c.text(`hono got ${c.req.path} ${await c.req.text()}`))
  .use("/layer/*", honoCookies, toHonoMiddleware(lint), toHonoMiddleware(stamp, "one"), toHonoMiddleware(stamp, "two"))
  .all(
    "/layer/rack",
    mount((env) => json([env["test.one"], env["test.two"], env.REMOTE_ADDR])),
  )
  .all("/layer/*", async (c) => {
    setCookie(c, "handler", "1");
    return c.json([c.req.method, c.req.header("x-from-rack"), c.get("rack.env")["test.one"], await c.req.text()]);
  })
  .all(
    "/user",
    toHonoMiddleware(basicAuth, { verify: () => true }),
    mount((env) => json(env.REMOTE_USER)),
  )
  .all("/refuse", toHonoMiddleware(lint), () => Promise.reject(new BadRequest("too tall", 413)))
  .use("/stack/variables", setting("outer"))
  .all("/stack/*", toHono(stack));
