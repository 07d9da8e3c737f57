// What a flood of distinct URLs does to the cache's memory, and to the time of a hit. npm run bench:cache -- [urls]
import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { cache, type Env, type Triple } from "../src/index.ts";
import { envFor } from "../src/mock/index.ts";

const URLS = Number(process.argv[2] ?? 1_000_000);
const HITS = 200_000;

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

async function measure(bodyBytes: number): Promise<string[]> {
  const body = new Uint8Array(bodyBytes);
  const app = cache((env) => [200, { "cache-control": "max-age=3600", etag: `"${env.QUERY_STRING}"` }, body]);
  const hot = envFor("https://example.com/hot");
  const request = (number: number): Env => ({ ...hot, QUERY_STRING: `page=${number}` });

  /** The best of several rounds, which other work on the machine can only slow. */
  function nanosecondsPerHit(): number {
    const rounds = Array.from({ length: 9 }, () => {
      const start = performance.now();
      for (let hit = 0; hit < HITS; hit++) app(hot);
      return ((performance.now() - start) * 1e6) / HITS;
    });
    assert.match(String((app(hot) as Triple)[1]["cache-status"]), /hit/);
    return Math.min(...rounds);
  }

  await app(hot);
  const [hitBefore, before] = [nanosecondsPerHit(), await megabytes()];
  let most = 0;
  for (let number = 1; number <= URLS; number++) {
    await app(request(number));
    if (number % 1000 === 0) assert(Array.isArray(app(hot)), "the page in use was evicted");
    if (number % Math.ceil(URLS / 20) === 0) most = Math.max(most, (await megabytes()) - before);
  }
  return [String(bodyBytes), most.toFixed(1), hitBefore.toFixed(0), nanosecondsPerHit().toFixed(0)];
}

console.log(`| Body bytes | Most MB held, over ${URLS.toLocaleString("en")} URLs | ns a hit, before | After |`);
console.log("|--:|--:|--:|--:|");
for (const bodyBytes of [16, 4096]) console.log(`| ${(await measure(bodyBytes)).join(" | ")} |`);
