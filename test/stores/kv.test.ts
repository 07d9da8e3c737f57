import { rateLimit, session } from "edge-rack";
import { kvStore } from "edge-rack/cloudflare";
import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";
import {
  firstReleaseSession,
  keepsSessions,
  opensRecording,
  storeIn,
  survivesAnOutage,
  switchedOutage,
  visit,
} from "./contract.ts";
import { sessionsOf } from "./overlap.ts";
import { together } from "./together.ts";

const DAY = 86_400;

function workersKv(host) {
  const store = storeIn(host);
  const namespace = () => host.miniflare.getKVNamespace("SESSIONS");
  const expiryOf = async (name) => (await (await namespace()).list({ prefix: name })).keys[0].expiration;

  keepsSessions(host);
  opensRecording(host, "kv", async (key, value) => (await namespace()).put(key, value));
  survivesAnOutage(host, { ...switchedOutage(host), counting: false });

  test("what the first release stored still opens, and what it destroyed stays shut", async () => {
    const kv = await namespace();
    const { cookie, id, record } = firstReleaseSession();
    await kv.put(`edge-rack:v1:session:${id}`, JSON.stringify({ record, expires: Date.now() + 600_000, seconds: 600 }));
    expect((await visit(host, cookie)).json()).toEqual({ user: "Zoë" });
    await kv.put(`edge-rack:v1:destroyed:${id}`, "1");
    expect((await visit(host, cookie)).json()).toEqual({});
  });

  test("it writes the documented layout, with an expiry on each key", async () => {
    const kv = await namespace();
    await store.create("pinned", "record", 600);
    const expires = expect.closeTo(Date.now() + 600_000, -5);
    expect(await kv.get("edge-rack:v1:session:pinned", "json")).toEqual({ record: "record", expires, seconds: 600 });
    expect(await expiryOf("edge-rack:v1:session:pinned")).toBeCloseTo(Date.now() / 1000 + 600, -2);
    await store.destroy("pinned");
    expect(await kv.get("edge-rack:v1:session:pinned")).toBeNull();
    expect(await kv.get("edge-rack:v1:destroyed:pinned")).toBe("1");
  });

  test("a tombstone outlasts the renewal of a location that has not seen it, even after a second logout", async () => {
    const kv = await namespace();
    const nearlyOver = { record: "x", expires: Date.now() + 600_000, seconds: 90 * DAY };
    await kv.put("edge-rack:v1:session:long", JSON.stringify(nearlyOver));
    await store.destroy("long");
    await store.destroy("long");
    expect(await expiryOf("edge-rack:v1:destroyed:long")).toBeGreaterThan(Date.now() / 1000 + 90 * DAY);
    await kv.put("edge-rack:v1:session:long", JSON.stringify(nearlyOver));
    expect(await store.read("long")).toBeUndefined();
  });
}

onEveryHost(import.meta.url, workersKv, { hosts: ["workerd"], worker: { kvNamespaces: ["SESSIONS"] } });

afterEach(() => vi.useRealTimers());

/** KV as it is documented, which Miniflare is not: one write a second to a key, and reads that may lag behind. */
function strictKv({ writeMs = 0, lagMs = 0, onPut }) {
  const writes = new Map();
  const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  async function put(key, value) {
    const earlier = writes.get(key) ?? [];
    const refused = Date.now() - earlier.at(-1)?.at < 1000;
    onPut?.(value, refused);
    if (refused) throw new Error("KV PUT failed: 429 Too Many Requests");
    writes.set(key, [...earlier, { value, at: Date.now() }]);
    await sleep(writeMs);
  }
  const get = async (key) => writes.get(key)?.findLast(({ at }) => Date.now() - at >= writeMs + lagMs)?.value ?? null;
  return { get, put, delete: (key) => put(key, null), getWithMetadata() {} };
}

function overStrictKv(options) {
  vi.useFakeTimers();
  const errors = { puts() {}, write() {}, flush() {} };
  const env = { ...envFor("/"), "rack.errors": errors, "fetch.bindings": { KV: strictKv(options) } };
  const store = kvStore("KV");
  /** Lets the work end, and then a minute pass. */
  const settled = async (work) => (await Promise.all([work, vi.advanceTimersByTimeAsync(70_000)]))[0];
  const run = (requests) => settled(together(store, env, requests));
  return sessionsOf(run, (id, record) => settled(store.create(id, record, 600, env)));
}

const statusesOf = (answers) => answers.map(({ status }) => status);

describe.each([0, 200])("with one write a second, each taking %d ms", (writeMs) => {
  test("six reads of a session that is due for renewal all succeed, and renew it", async () => {
    const { run, plant } = overStrictKv({ writeMs });
    const read = { cookie: await plant({ user: "ana" }, { days: 2 }), steps: [["get", "user"]] };
    expect(await run(Array(6).fill(read))).toMatchObject(Array(6).fill({ status: 200, results: ["ana"] }));
    expect((await run([read]))[0].cookie).toBeUndefined();
  });

  test.each([
    [0, 0],
    [0, 50],
    [50, 0],
  ])("a renewal after %d ms and a write after %d ms keep the write", async (readAt, writeAt) => {
    const { run, plant, look } = overStrictKv({ writeMs });
    const cookie = await plant({ user: "ana" }, { days: 2 });
    const answers = await run([
      {
        cookie,
        steps: [
          ["wait", writeAt],
          ["set", "cart", 1],
        ],
      },
      {
        cookie,
        steps: [
          ["wait", readAt],
          ["get", "user"],
        ],
      },
    ]);
    expect([statusesOf(answers), (await look(cookie)).data]).toEqual([[200, 200], { user: "ana", cart: 1 }]);
  });

  test("writes at once, or on each other's heels, take turns and are all kept", async () => {
    const { run, plant, look } = overStrictKv({ writeMs });
    const cookie = await plant({});
    const answers = await run(
      [0, 0, 0, 400].map((wait, n) => ({
        cookie,
        steps: [
          ["wait", wait],
          ["set", `k${n}`, n],
        ],
      })),
    );
    expect(statusesOf(answers)).toEqual([200, 200, 200, 200]);
    expect((await look(cookie)).data).toEqual({ k0: 0, k1: 1, k2: 2, k3: 3 });
  });

  test("a login that is sent twice, just after a write, logs in twice", async () => {
    const { run, plant, look } = overStrictKv({ writeMs });
    const cookie = await plant({});
    const login = (wait) => ({ cookie, steps: [["wait", wait], ["regenerate"], ["set", "user", "ana"]] });
    const [, ...logins] = await run([{ cookie, steps: [["set", "cart", 1]] }, login(300), login(350)]);
    for (const answer of logins) expect((await look(answer.cookie)).data.user).toBe("ana");
    expect((await look(cookie)).data).toEqual({});
  });
});

test("a retry does not undo a write that this location can't see yet", async () => {
  const { run, plant, look } = overStrictKv({ lagMs: 60_000 });
  const cookie = await plant({ user: "ana" }, { days: 2 });
  const answers = await run([
    { cookie, steps: [["set", "cart", 1]] },
    {
      cookie,
      steps: [
        ["wait", 50],
        ["get", "user"],
      ],
    },
    {
      cookie,
      steps: [
        ["wait", 50],
        ["set", "theme", "dark"],
      ],
    },
  ]);
  expect([statusesOf(answers), (await look(cookie)).data]).toEqual([[200, 200, 503], { user: "ana", cart: 1 }]);
});

fuzz(
  "whatever the lag, a write that is accepted after a refusal undoes no other",
  fc.tuple(fc.nat(3000), fc.array(fc.nat(25), { minLength: 3, maxLength: 5 })),
  async ([lagMs, waits]) => {
    const puts = [];
    const { run, plant } = overStrictKv({ lagMs, onPut: (value, refused) => puts.push({ value, refused }) });
    const cookie = await plant({});
    const write = (wait, n) => ({
      cookie,
      steps: [
        ["wait", wait * 100],
        ["set", `k${n}`, n],
      ],
    });
    await run(waits.map(write));
    const [written, retrying] = [new Set(), new Set()];
    let stored = [];
    for (const { value, refused } of puts.slice(1)) {
      const keys = Object.keys(JSON.parse(JSON.parse(value).record).data);
      const own = keys.find((key) => !written.has(key));
      if (!refused && retrying.has(own)) expect(keys).toEqual(expect.arrayContaining(stored));
      (refused ? retrying : written).add(own);
      if (!refused) stored = keys;
    }
    expect(written.size).toBeGreaterThan(0);
  },
);

test.each([
  [2, "429 Too Many Requests", 3, "saved"],
  [99, "429 Too Many Requests", 10, "failed"],
  [9, "500 Internal Server Error", 1, "failed"],
])("a write that would get %d of %s is tried %d times, and has %s", async (refusals, reason, attempts, outcome) => {
  vi.useFakeTimers();
  const put = vi.fn(async () => {
    if (put.mock.calls.length <= refusals) throw new Error(`KV PUT failed: ${reason}`);
  });
  const env = { "fetch.bindings": { KV: { put, getWithMetadata() {} } } };
  const result = kvStore("KV")
    .create("id", "record", 600, env)
    .then(
      () => "saved",
      () => "failed",
    );
  await vi.runAllTimersAsync();
  expect([put.mock.calls.length, await result]).toEqual([attempts, outcome]);
});

test("a binding of another kind is named", async () => {
  const reading = kvStore("KV").read("id", { "fetch.bindings": { KV: "a variable" } });
  await expect(reading).rejects.toThrow("the binding KV is of another kind; declare it under [[kv_namespaces]]");
});

test("a missing binding is a fault of the app, and is not answered as an outage", async () => {
  const logIn = (env) => {
    env["rack.session"].set("user", 1);
    return [200, {}, []];
  };
  await expect(session(logIn, { store: kvStore("KV") })(envFor("/"))).rejects.toThrow("there is no binding KV");
});

test("rateLimit refuses it", () => {
  expect(() => rateLimit(() => [200, {}, []], { limit: 1, store: kvStore("KV") })).toThrow("this store can't count");
});
