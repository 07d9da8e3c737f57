import { json, lint, requestId, secureHeaders, webSocket } from "edge-rack";
import { toHono, toHonoMiddleware } from "edge-rack/hono";
import { Hono } from "hono";
import { cors } from "hono/cors";

const closes = {};

const chat = toHono(
  lint((env) =>
    webSocket(env, {
      protocols: ["chat"],
      open: (socket) => socket.send(env.SCRIPT_NAME),
      message: (socket, data) => socket.send(data),
      close: (_socket, code) => (closes[env.SCRIPT_NAME] = code),
    }),
  ),
);

export default new Hono()
  .all(
    "/closes/*",
    toHono(() => json(closes)),
  )
  .use(async (c, next) => {
    c.header("x-before", "1");
    await next();
  })
  .use("/after/*", async (c, next) => {
    await next();
    c.header("x-after", "1");
  })
  .use("/cors/*", cors())
  .use("/rack/*", toHonoMiddleware(secureHeaders))
  .use("/changed/*", toHonoMiddleware(requestId))
  .all("/:room/*", chat);
