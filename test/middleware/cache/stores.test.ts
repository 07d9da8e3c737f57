import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { createClient } from "redis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { onEveryHost, startHost } from "../../support/hosts.ts";
import { REDIS_SERVER, startRedis } from "../../support/redis.ts";
import { FRESH, scriptedOrigin, times } from "./origin.ts";

const origin = scriptedOrigin();
const until = (check) => vi.waitUntil(check, { timeout: 15_000, interval: 10 });
const counting = (headers) =>
  origin.page((response, number) => response.writeHead(200, { ...FRESH, ...headers }).end(String(number)));

/** What every store does. */
function contract(host) {
  const body = async (page, headers) => (await host.request(page.path, { headers })).body;
  const purge = async (query) => expect(await body({ path: `/purge?${new URLSearchParams(query)}` })).toBe("purged");
  const isStored = async (page, headers) =>
    (await host.request(page.path, { headers: { ...headers, "cache-control": "only-if-cached" } })).status === 200;
  async function fill(page, headers) {
    await body(page, headers);
    await until(() => isStored(page, headers));
  }

  test("keeps any bytes and headers, after one request for many", async () => {
    const bytes = randomBytes(300_000);
    const page = origin.page((response) => response.writeHead(404, { ...FRESH, "x-text": '"a\\b"' }).end(bytes));
    await host.request(page.path);
    for (const response of await times(5, () => host.request(page.path))) {
      expect([response.status, response.headers["x-text"], response.bytes.equals(bytes)]).toEqual([
        404,
        '"a\\b"',
        true,
      ]);
    }
    expect(page.requests).toHaveLength(1);
  });

  test("keeps 32 variants of a URL, and a purge takes them all", async () => {
    const page = counting({ vary: "x-size" });
    for (let size = 0; size < 34; size++) await fill(page, { "x-size": size });
    expect(await body(page, { "x-size": 33 })).toBe("34");
    const stored = async () => (await times(34, (size) => isStored(page, { "x-size": size }))).filter(Boolean).length;
    expect(await stored()).toBe(32);
    await purge({ url: host.url + page.path });
    expect(await stored()).toBe(0);
  }, 60_000);

  test("a purge by tag takes the pages with that tag, which can then be stored again", async () => {
    const tag = crypto.randomUUID();
    const pages = [{ "cache-tag": `a,${tag}` }, { "surrogate-key": `${tag} b` }, { "cache-tag": "a" }].map(counting);
    for (const page of pages) await fill(page);
    await purge({ tag });
    expect(await Promise.all(pages.map((page) => isStored(page)))).toEqual([false, false, true]);
    await fill(pages[0]);
    expect([await body(pages[0]), await isStored(pages[1])]).toEqual(["2", false]);
  });

  test.each(["url", "tag"])("a purge by %s keeps out a response that was on its way", async (by) => {
    const tag = crypto.randomUUID();
    const page = origin.page((response, number) => {
      page.answer = () => response.writeHead(200, { ...FRESH, "cache-tag": tag }).end(String(number));
      if (number > 1) page.answer();
    });
    const slow = body(page);
    await until(() => page.answer);
    await purge(by === "tag" ? { tag } : { url: host.url + page.path });
    page.answer();
    expect([await slow, await body(page)]).toEqual(["1", "2"]);
  });

  test("drops a response that its successor does not replace", async () => {
    const page = counting();
    await fill(page);
    page.handler = (response) => response.writeHead(410).end();
    await body(page, { "cache-control": "no-cache" });
    await expect.poll(() => isStored(page)).toBe(false);
  });
}

const named = (name) => (host) => describe(name, () => contract(host));

onEveryHost(import.meta.url, named("memoryCacheStore"), () => ({ vars: { ORIGIN: origin.url() } }));

const withCacheApi = () => ({ vars: { ORIGIN: origin.url(), STORE: "workers" }, worker: {} });
onEveryHost(import.meta.url, named("workersCacheStore"), withCacheApi, ["workerd"]);

describe.skipIf(!REDIS_SERVER)("redisCacheStore", () => {
  const redis = {};
  beforeAll(async () => void Object.assign(redis, await startRedis()));
  afterAll(() => redis.stop());
  const settings = (CLIENT, more) => ({ vars: { CLIENT, ORIGIN: origin.url(), REDIS_URL: redis.url, ...more } });

  for (const [client, runtime] of Object.entries({ redis: "node", ioredis: "deno", bun: "bun" })) {
    const url = new URL("redis.test.ts", import.meta.url).href;
    onEveryHost(url, named(`with ${client}`), () => settings(client), [runtime]);
  }

  async function server(more) {
    const host = await startHost("node", join(import.meta.dirname, "redis.app.ts"), settings("redis", more));
    onTestFinished(host.stop);
    return { ...host, get: (path) => host.request(path, { headers: { host: "example.com" } }) };
  }

  test("processes share entries and purges, every key expires, and no cookie is kept", async () => {
    const [first, second] = [await server(), await server()];
    const inspector = await createClient({ url: redis.url }).connect();
    onTestFinished(() => inspector.destroy());
    const [page, personal] = [counting({ "cache-tag": "shared" }), counting({ vary: "cookie" })];
    for (const _ of [1, 2]) await first.get(page.path);
    expect((await second.get(page.path)).body).toBe("1");
    await second.get("/purge?tag=shared");
    expect((await first.get(page.path)).body).toBe("2");

    for (const _ of [1, 2]) await first.request(personal.path, { headers: { cookie: "id=secret" } });
    const kept = await inspector.hGetAll(`edge-rack:v1:cache:{1}:url:${first.url}${personal.path}`);
    expect([kept.vary, JSON.stringify(kept).includes("secret")]).toEqual(["cookie", false]);
    for (const key of await inspector.keys("*")) expect(await inspector.pTTL(key)).toBeGreaterThan(0);
  });

  test("while Redis is frozen or dead the app answers, and afterwards the cache does again", async () => {
    const [host, page] = [await server({ STORE_SECONDS: "0.3" }), counting()];
    for (const [fail, recover] of [
      [redis.freeze, redis.thaw],
      [redis.kill, redis.start],
    ]) {
      await fail();
      const { status, headers } = await host.get(page.path);
      expect([status, headers["cache-status"]]).toEqual([200, "edge-rack; fwd=bypass; detail=store-down"]);
      await recover();
      await until(async () => (await host.get(page.path)).headers["cache-status"].includes("hit"));
    }
  });
});
