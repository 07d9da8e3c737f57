import { Builder, cache, deflater, errorHandler, proxy, rateLimit, secureHeaders } from "edge-rack";

export default new Builder()
  .use(errorHandler)
  .use(secureHeaders)
  .use(rateLimit, { limit: 600, windowSeconds: 60, key: () => "everyone" })
  .use(cache)
  .use(deflater)
  .run(proxy(process.env.ORIGIN))
  .toApp();
