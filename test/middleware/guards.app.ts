import { Builder, cors, json } from "edge-rack";
import { fromHonoMiddleware } from "edge-rack/hono";
import { jwt } from "hono/jwt";
import { guarded } from "./samples/guards.ts";

export default new Builder()
  .map("/all", guarded)
  .map("/jwt", (b) =>
    b
      .use(cors)
      .use(fromHonoMiddleware((c, next) => jwt({ secret: process.env.JWT_SECRET, alg: "HS256" })(c, next)))
      .run((env) => json(env["hono.context"].get("jwtPayload"))),
  )
  .toApp();
