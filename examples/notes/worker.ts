import { Builder, bodyLimit, commonLogger, errorHandler, rateLimit, requestId, secureHeaders } from "edge-rack";
import { durableObjectStore, toWorker } from "edge-rack/cloudflare";
import { api } from "./api.ts";
import { purge } from "./notes.ts";
import { pages } from "./pages.ts";

const app = new Builder()
  .use(errorHandler)
  .use(requestId)
  .use(commonLogger, { format: "json", write: console.log })
  .use(secureHeaders, { contentSecurityPolicy: "default-src 'self'" })
  .use(rateLimit, { limit: 30, store: durableObjectStore("STORE"), skip: (env) => env.REQUEST_METHOD === "GET" })
  .use(bodyLimit, { bytes: 20 * 2 ** 20 })
  .map("/api", (mount) => mount.run(api))
  .run(pages);

export { RackStore } from "edge-rack/cloudflare";
export default { ...toWorker(app), scheduled: (_: unknown, bindings: Parameters<typeof purge>[0]) => purge(bindings) };
