import { Builder, csrf, html, json, memoryStore, RackRequest, session } from "edge-rack";
import { durableObjectStore } from "edge-rack/cloudflare";
import { PATIENCE } from "../../stores/site.ts";
import { stepping } from "../../stores/together.ts";

export { RackStore } from "edge-rack/cloudflare";

const onWorkers = navigator.userAgent === "Cloudflare-Workers";
const store = onWorkers ? durableObjectStore("STORE", { timeoutSeconds: PATIENCE }) : memoryStore();

function site(env) {
  const { steps } = new RackRequest(env).query;
  if (steps) return stepping(JSON.parse(steps))(env);
  return env.REQUEST_METHOD === "POST" ? json("accepted") : html("<h1>Shop</h1>");
}

export default new Builder().use(session, { store }).use(csrf).run(site).toApp();
