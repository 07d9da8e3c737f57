import {
  type App,
  Builder,
  conditionalGet,
  cors,
  deflater,
  etag,
  files,
  json,
  RackRequest,
  router,
  session,
  type Triple,
} from "edge-rack";
import { fsSource } from "edge-rack/fs";
import {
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
    for (const pattern of patterns(count)) r.get(pattern, (_, { params }) => plain([`${params.id} ${params.item}`]));
  });
}

export const routes = (): App => routed(200);
export const tenRoutes = (): App => routed(10);
export const thousandRoutes = (): App => routed(1000);

export const validation = (): App =>
  router((r) => r.post("/", { body: orderSchema() }, (_, { body }) => json({ lines: body.lines.length })));
