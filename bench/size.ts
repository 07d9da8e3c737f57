// The size and start-up time of Workers. npm run bench:size -- [starts]
import { bundle, HELLO_WORKER } from "./harness/bundle.ts";
import { startServer } from "./harness/server.ts";
import { median } from "./harness/statistics.ts";
import { markdown } from "./harness/table.ts";

const STARTS = Number(process.argv[2] ?? 21);

const honoFrom = (module: string): string =>
  `import { Hono } from "${module}"; export default new Hono().get("/", (c) => c.text("Hello"));`;

const SEVEN_LAYERS = `import * as rack from "edge-rack";
import { toWorker } from "edge-rack/cloudflare";
export default toWorker(new rack.Builder().use(rack.requestId).use(rack.secureHeaders).use(rack.cors)
  .use(rack.bodyLimit, { bytes: 1024 }).use(rack.timeout).use(rack.conditionalGet).use(rack.etag)
  .run(() => rack.json({ message: "Hello" })).toApp());`;

const HONO_LAYERS = `import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { cors } from "hono/cors";
import { etag } from "hono/etag";
import { requestId } from "hono/request-id";
import { secureHeaders } from "hono/secure-headers";
import { timeout } from "hono/timeout";
export default new Hono().use(requestId(), secureHeaders(), cors(), bodyLimit({ maxSize: 1024 }), timeout(30000), etag())
  .get("/", (c) => c.json({ message: "Hello" }));`;

const WORKERS = Object.entries({
  "A bare handler": 'export default { fetch: () => new Response("Hello") };',
  "edge-rack, hello": HELLO_WORKER,
  "edge-rack, hello with no Builder": HELLO_WORKER.replace(/new Builder\(\)\.run(.*)\.toApp\(\)/, "$1"),
  "Hono, hello": honoFrom("hono"),
  "`hono/tiny`, hello": honoFrom("hono/tiny"),
  "edge-rack, seven layers": SEVEN_LAYERS,
  "Hono, the same layers": HONO_LAYERS,
  "The example site": 'export { default } from "./examples/worker.ts";',
}).map(([name, source]) => ({ name, source, times: [] as number[] }));

/** From starting workerd to its first answer. */
async function startUp(source: string): Promise<number> {
  const server = await startServer("workerd", source, {
    SESSION_SECRET: "a secret for the benchmark alone, long enough",
  });
  try {
    const response = await fetch(server.url);
    if (response.status !== 200) throw new Error(`the Worker answers ${response.status}: ${await response.text()}`);
    return performance.now() - server.startedAt;
  } finally {
    await server.stop();
  }
}

for (let round = 0; round < STARTS; round++) {
  for (const { source, times } of WORKERS) times.push(await startUp(source));
}
const rows = [["Worker", "Minified, bytes", "Gzipped, bytes", "First answer, ms"]];
for (const { name, source, times } of WORKERS) {
  const { minified, gzipped } = await bundle(source);
  rows.push([name, minified.toLocaleString("en"), gzipped.toLocaleString("en"), median(times).toFixed(0)]);
}
console.log(markdown(rows, 1));
