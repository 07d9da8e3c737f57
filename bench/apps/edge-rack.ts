import {
  type App,
  Builder,
  bodyLimit,
  cache,
  commonLogger,
  conditionalGet,
  cors,
  csrf,
  deflater,
  errorHandler,
  etag,
  files,
  fromFetch,
  hostAuthorization,
  json,
  limits,
  memorySource,
  methodOverride,
  proxy,
  RackRequest,
  rateLimit,
  requestId,
  router,
  secureHeaders,
  serveStatic,
  session,
  type Triple,
  timeout,
  trustedProxies,
} from "edge-rack";
import { r2Source } from "edge-rack/cloudflare";
import { fsSource } from "edge-rack/fs";
import { toHono } from "edge-rack/hono";
import { Hono } from "hono";
import {
  BODY_LIMIT,
  chunkStream,
  formSummary,
  greeting,
  LAYERS,
  ORIGIN,
  orderSchema,
  patterns,
  publicFolder,
  report,
  SECRET,
  upstream,
} from "./payloads.ts";

const plain = (body: Triple[2]): Triple => [200, { "content-type": "text/plain; charset=utf-8" }, body];
const greet = (): Triple => plain([greeting()]);

export const hello = (): App => new Builder().run(greet).toApp();

export function layers(): App {
  const builder = new Builder(greet);
  for (const [from, to] of LAYERS) {
    const key = `HTTP_${from.toUpperCase().replaceAll("-", "_")}` as const;
    builder.use((app: App) => async (env) => {
      const value = env[key] ?? "";
      const response = await app(env);
      response[1][to] = value;
      return response;
    });
  }
  return builder.toApp();
}

export const api = (): App =>
  new Builder()
    .use(cors, { origin: ORIGIN })
    .use(deflater, { level: 6 })
    .use(conditionalGet)
    .use(etag)
    .run(() => json(report()))
    .toApp();

export const sessions = (): App =>
  new Builder()
    .use(session, { secrets: SECRET })
    .run((env) => {
      const visits = (env["rack.session"].get<number>("visits") ?? 0) + 1;
      env["rack.session"].set("visits", visits);
      return plain([String(visits)]);
    })
    .toApp();

export const form = (): App => async (env) => plain([formSummary(await new RackRequest(env).form())]);

export const upload = (): App => async (env) => {
  const { file } = await new RackRequest(env).form();
  return plain([String((file as File).size)]);
};

export const file = (): App => files({ source: fsSource(publicFolder()) });

export const stream = (): App => () => plain(chunkStream());

function mounted(count: number): App {
  const builder = new Builder();
  for (let id = 0; id < 1000; id += 1000 / count) builder.map(`/api/v1/resource${id}`, (mount) => mount.run(greet));
  return builder.toApp();
}

export const tenMounts = (): App => mounted(10);
export const thousandMounts = (): App => mounted(1000);

function routed(count: number): App {
  return router((r) => {
    for (const pattern of patterns(count)) {
      r.get(pattern, (env, { params }) =>
        json({ id: params.id, item: params.item, language: env.HTTP_ACCEPT_LANGUAGE }),
      );
    }
  });
}

export const routes = (): App => routed(200);
export const tenRoutes = (): App => routed(10);
export const thousandRoutes = (): App => routed(1000);

export const validation = (): App =>
  router((r) => r.post("/", { body: orderSchema() }, (_, { body }) => json({ lines: body.lines.length })));

const inSevenLayers = (app: App): App =>
  new Builder()
    .use(requestId)
    .use(secureHeaders)
    .use(cors, { origin: ORIGIN })
    .use(bodyLimit, { bytes: BODY_LIMIT })
    .use(timeout, { seconds: 30 })
    .use(conditionalGet)
    .use(etag)
    .run(app)
    .toApp();

export const seven = (): App => inSevenLayers(() => json({ message: greeting() }));

export const aroundHono = (): App =>
  inSevenLayers(fromFetch(new Hono().get("/", (c) => c.json({ message: greeting() }))));

export const insideHono = (): Hono =>
  new Hono().all(
    "/shop/*",
    toHono((env) => plain([`${env.PATH_INFO} ${greeting()}`])),
  );

/** As in docs/middleware/README.md, with a rate limit that the load does not reach. */
const recommendedLayers = () =>
  new Builder()
    .use(errorHandler)
    .use(trustedProxies)
    .use(limits, { bodyBytes: 2 ** 20 })
    .use(commonLogger, { write: (line) => console.log(line) })
    .use(requestId)
    .use(secureHeaders)
    .use(cors, { origin: ORIGIN })
    .use(hostAuthorization, { hosts: ["127.0.0.1"] })
    .use(rateLimit, { limit: 1e9, windowSeconds: 60 })
    .use(bodyLimit, { bytes: BODY_LIMIT })
    .use(timeout, { seconds: 30 })
    .use(deflater, { level: 6 })
    .use(conditionalGet)
    .use(etag)
    .use(serveStatic, { urls: ["/assets"], source: memorySource({}) })
    .use(methodOverride)
    .use(session, { secrets: SECRET })
    .use(csrf);

export const recommended = (): App =>
  recommendedLayers()
    .run(
      router((r) =>
        r
          .get("/", (env) => json({ user: env["rack.session"].get("user"), ...report() }))
          .get("/login", (env) => {
            env["rack.session"].set("user", "ana");
            return greet();
          }),
      ),
    )
    .toApp();

export const proxied = (): App => proxy(upstream());
export const cached = (): App => new Builder().use(cache).run(proxied()).toApp();
export const fromOrigin = (): App => recommendedLayers().run(proxied()).toApp();
export const fromBucket = (): App =>
  recommendedLayers()
    .run(files({ source: r2Source("BUCKET") }))
    .toApp();
