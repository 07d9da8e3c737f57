import * as rack from "edge-rack";
import { fromHonoMiddleware } from "edge-rack/hono";
import { recommended } from "../../fetch/handlers.ts";

const { Builder, after, conditionalGet, deflater, etag, lint, readBodyText, transformBody } = rack;
// At an old compatibility date, a Worker has no `process`.
const origin = (env) => rack.proxy(env["fetch.bindings"].ORIGIN ?? process.env.ORIGIN, { keepPrefix: false })(env);

// Layers that have never heard of content-encoding.
const rewriting = (app) => (env) =>
  after(app(env), async ([status, { "content-length": _, ...headers }, body]) => [
    status,
    headers,
    `${await readBodyText(body)}!`,
  ]);
const appending = (app) => (env) =>
  after(app(env), ([status, { "content-length": _, ...headers }, body]) => [
    status,
    headers,
    transformBody(body, async function* (chunks) {
      yield* chunks;
      yield "!";
    }),
  ]);
const stamping = (app) => (env) =>
  after(app(env), ([status, headers, body]) => [status, { ...headers, "x-stamp": "yes" }, body]);

const stack = (...layers) => Builder.from([...layers.flatMap((layer) => [layer, lint]), origin]).toApp();
const honoLayer = fromHonoMiddleware((_c, next) => next());

export default rack.urlMap({
  "/rewriting": rewriting(origin),
  "/appending": stack(appending),
  "/outermost": stack(rewriting, [rack.commonLogger, { write() {} }], conditionalGet, etag),
  "/squeezed": stack(deflater, rewriting),
  "/stamping": stack(stamping, rack.contentLength, [rack.events, []], honoLayer),
  "/recommended": recommended().run(origin).toApp(),
  "/logged": stack([rack.commonLogger, { format: "json" }]),
  "/tagged": stack(conditionalGet, etag),
  "/cached": stack(rack.cache),
});
