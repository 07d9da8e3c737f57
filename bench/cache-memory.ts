// What a flood of distinct URLs does to the cache's memory, and to the time of a hit. npm run bench:cache -- [urls]
import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { type App, cache, type Env, type Triple } from "../src/index.ts";
import { envFor } from "../src/mock/index.ts";

const URLS = Number(process.argv[2] ?? 1_000_000);
const ROUNDS = 300;
const HITS = 1000;

setFlagsFromString("--expose-gc");
const collect: () => void = runInNewContext("gc");

/** The heap and the buffers outside it, after a full collection. */
async function megabytes(): Promise<number> {
  for (const _ of [1, 2]) {
    collect();
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

/** For each app, the best of many short rounds, taken in turn. Other work on the machine can only slow a round. */
function nanosecondsPerHit(apps: App[], env: Env): number[] {
  const best = apps.map(() => Number.POSITIVE_INFINITY);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, app] of apps.entries()) {
      const start = performance.now();
      for (let hit = 0; hit < HITS; hit++) app(env);
      best[index] = Math.min(best[index] as number, ((performance.now() - start) * 1e6) / HITS);
      assert.match(String((app(env) as Triple)[1]["cache-status"]), /hit/);
    }
  }
  return best;
}

async function measure(bodyBytes: number): Promise<string[]> {
  const body = new Uint8Array(bodyBytes);
  const origin: App = (env) => [200, { "cache-control": "max-age=3600", etag: `"${env.QUERY_STRING}"` }, body];
  const [quiet, flooded] = [cache(origin), cache(origin)];
  const hot = envFor("https://example.com/hot");
  await Promise.all([quiet(hot), flooded(hot)]);

  const before = await megabytes();
  let most = 0;
  for (let number = 1; number <= URLS; number++) {
    await flooded({ ...hot, QUERY_STRING: `page=${number}` });
    if (number % 1000 === 0) assert(Array.isArray(flooded(hot)), "the page in use was evicted");
    if (number % Math.ceil(URLS / 20) === 0) most = Math.max(most, (await megabytes()) - before);
  }
  return [String(bodyBytes), most.toFixed(1), ...nanosecondsPerHit([quiet, flooded], hot).map((ns) => ns.toFixed(0))];
}

console.log(`| Body bytes | Most MB held | ns a hit, with one URL | After ${URLS.toLocaleString("en")} |`);
console.log("|--:|--:|--:|--:|");
for (const bodyBytes of [16, 4096]) console.log(`| ${(await measure(bodyBytes)).join(" | ")} |`);
