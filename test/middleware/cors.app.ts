import { Builder, bearerAuth, cors, lint } from "edge-rack";
import { guarded, site } from "./samples/guards.ts";

export default new Builder()
  .map("/all", guarded)
  .map("/open", (b) => b.use(cors).use(lint).run(site))
  .map("/api", (b) =>
    b
      .use(cors, {
        origin: async (origin) => new URL(origin).hostname === "127.0.0.1",
        credentials: true,
        allowMethods: ["*"],
        allowHeaders: ["*"],
        exposeHeaders: ["x-total"],
      })
      .use(lint)
      .map("/private", (inner) => inner.use(bearerAuth, { verify: (token) => token === "right" }).run(site))
      .run(site),
  )
  .toApp();
