import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { redisStore } from "edge-rack/redis";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { onEveryHost, startHost } from "../support/hosts.ts";
import { REDIS_SERVER, startRedis } from "../support/redis.ts";
import {
  counts,
  firstReleaseSession,
  flood,
  keepsSessions,
  logIn,
  opensRecording,
  storeIn,
  survivesAnOutage,
  visit,
} from "./contract.ts";
import { losesNothing } from "./overlap.ts";

const FIXTURE = join(import.meta.dirname, "redis.app.ts");

function overRedisWith(CLIENT, runtime) {
  const redis = {};
  const settings = (more) => ({ vars: { CLIENT, REDIS_URL: redis.url, ...more } });

  async function secondServer(more) {
    const server = await startHost(CLIENT === "bun" ? "bun" : "node", FIXTURE, settings(more));
    onTestFinished(server.stop);
    return server;
  }

  async function inspector() {
    const client = await createClient({ url: redis.url }).connect();
    onTestFinished(() => client.destroy());
    return client;
  }

  function overRedis(host) {
    keepsSessions(host);
    losesNothing(host);
    opensRecording(host, "redis", async (key, value) => (await inspector()).set(key, value));
    counts(host);

    test("two processes share logins, and of 1,000 concurrent requests against a limit of 100 admit 100", {
      timeout: 120_000,
    }, async () => {
      const other = await secondServer();
      expect((await visit(other, await logIn(host))).json()).toEqual({ user: "Zoë" });
      expect(await flood([host, other], "/open?flood", 1000)).toEqual({ 200: 100, 429: 900 });
    });

    test("what the first release stored still opens", async () => {
      const client = await inspector();
      const { cookie, id, record } = firstReleaseSession();
      await client.setEx(`edge-rack:v1:session:${id}`, 600, record);
      await client.setEx("edge-rack:v1:count:open/600:key:old", 600, "100");
      expect((await visit(host, cookie)).json()).toEqual({ user: "Zoë" });
      expect((await host.request("/open?old")).status).toBe(429);
    });

    test("it writes the documented layout, with an expiry on each key", async () => {
      const client = await inspector();
      await storeIn(host).create("pinned", "record", 600);
      await host.request("/open?pinned");
      for (const [key, value] of [
        ["edge-rack:v1:session:pinned", "record"],
        ["edge-rack:v1:count:open/600:key:pinned", "1"],
      ]) {
        expect([await client.get(key), await client.ttl(key)]).toEqual([value, expect.closeTo(600, -2)]);
      }
    });

    test("a Redis that stops answering counts as down after timeoutSeconds", async () => {
      const hasty = await secondServer({ TIMEOUT: "0.3" });
      const status = async () => (await hasty.request("/closed?frozen")).status;
      await expect.poll(status).toBe(200);
      redis.freeze();
      expect(await status().finally(redis.thaw)).toBe(503);
      await expect.poll(status).toBe(200);
    });

    survivesAnOutage(host, { down: () => redis.kill(), up: () => redis.start() });

    test("killed in mid-run, it admits no more than the limit, and the count goes on when it is back", async () => {
      const statuses = [];
      const hit = async () => statuses.push((await host.request("/closed?mid-run")).status);
      const keepAsking = async () => {
        while (!statuses.includes(429)) await hit().then(() => sleep(5));
      };
      for (let n = 0; n < 10; n++) await hit();
      // Frozen first, so that the kill finds commands in flight.
      redis.freeze();
      const running = Promise.all(Array.from({ length: 4 }, keepAsking));
      await host.request("/account");
      await redis.kill();
      // ioredis holds a command that was in flight until it can send it again, so none of these is waited for.
      const probes = [];
      const probe = () => {
        probes.push(host.request("/closed?probe").then(({ status }) => status === 503 && statuses.push(status)));
        return statuses;
      };
      await expect.poll(probe, { interval: 100 }).toContain(503).finally(redis.start);
      await Promise.all(probes);
      await running;
      expect(new Set(statuses)).toEqual(new Set([200, 503, 429]));
      const admitted = statuses.filter((status) => status === 200).length;
      expect(admitted).toBeLessThanOrEqual(100);
      // A command in flight may be counted though its request was refused.
      expect(admitted).toBeGreaterThanOrEqual(96);
    });
  }

  async function start() {
    Object.assign(redis, await startRedis());
    return settings();
  }

  function declare(host) {
    afterAll(() => redis.stop?.());
    describe(`with the ${CLIENT} client`, () => overRedis(host));
  }

  onEveryHost(import.meta.url, declare, start, [runtime]);
}

if (REDIS_SERVER) {
  overRedisWith("redis", "node");
  overRedisWith("ioredis", "deno");
  overRedisWith("bun", "bun");
}

test.skipIf(!REDIS_SERVER)("a lazy client connects, and both its keyPrefix and the store's prefix apply", async () => {
  const redis = await startRedis();
  const client = new Redis(redis.url, { lazyConnect: true, keyPrefix: "tenant:" });
  onTestFinished(() => client.quit().finally(redis.stop));
  const store = redisStore(client, { prefix: "shop:" });
  await store.create("id", "record", 600);
  expect(await store.read("id")).toBe("record");
  expect(await client.keys("*")).toEqual(["tenant:shop:v1:session:id"]);
});

test.each([
  ["a URL", "not String"],
  [Promise.resolve(), "not Promise; await it first"],
  [undefined, "redisStore takes a client of node-redis, ioredis or Bun"],
])("%s in place of a client is refused", (given, message) => expect(() => redisStore(given)).toThrow(message));
