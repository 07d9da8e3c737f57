import { Builder, fromFetch } from "edge-rack";
import { fromHonoMiddleware } from "edge-rack/hono";
import { handle, recommended } from "./handlers.ts";

const handler = fromFetch(handle);
const BRIDGES = {
  fromFetch: handler,
  recommended: recommended().run(handler).toApp(),
  map: Builder.app((builder) => builder.map("/mounted", (mount) => mount.run(handler))),
  fromHonoMiddleware: Builder.app((builder) => builder.use(fromHonoMiddleware((_c, next) => next())).run(handler)),
};

export default (env) => BRIDGES[env.HTTP_X_BRIDGE](env);
