import { csrf, memoryStore, session } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { afterEach, describe, expect, test, vi } from "vitest";
import { checkAgainstModel, sessionsOf } from "../../stores/overlap.ts";
import { together } from "../../stores/together.ts";
import { encoding, MapStore } from "../../types/released-store.ts";
import released from "../../vectors/session-0.1.0.json" with { type: "json" };

const secrets = released.secret;
const LOGIN = [["regenerate"], ["set", "user", "ana"]];

function site(store) {
  const log = [];
  const env = { ...envFor("/"), "rack.errors": { puts: (line) => log.push(line), write() {}, flush() {} } };
  const run = (requests) => together(store, env, requests, { secrets });
  return {
    ...sessionsOf(run, (id, record) => store.create(id, record, 600, env)),
    log,
    one: async (cookie, ...steps) => (await run([{ cookie, steps }]))[0],
    async submit(cookie, token) {
      const app = session(
        csrf(() => [204, {}, []]),
        { store, secrets },
      );
      return (await app(envFor("/", { method: "POST", headers: { cookie, "x-csrf-token": token } })))[0];
    },
  };
}

afterEach(() => vi.useRealTimers());

describe.each([
  ["cookie", () => undefined],
  ["store", memoryStore],
])("in a %s", (_kind, makeStore) => {
  test.each([
    ["regenerate", [["token"], ...LOGIN]],
    ["clear", [["clear"], ["set", "user", "ana"]]],
    ["destroy", [["destroy"], ["flash", "note", "Bye"]]],
  ])("two forms that load together after %s both work, and an earlier one does not", async (_method, steps) => {
    const { run, one, submit } = site(makeStore());
    const earlier = await one((await one("", ...LOGIN)).cookie, ["token"]);
    const { cookie } = await one(earlier.cookie, ...steps);
    const forms = await run([1, 2].map(() => ({ cookie, steps: [["token"]] })));
    for (const kept of forms) {
      const statuses = [...forms, earlier].map(({ results }) => submit(kept.cookie, results[0]));
      expect(await Promise.all(statuses)).toEqual([204, 204, 403]);
    }
  });

  test.each(["regenerate", "clear", "destroy"])(
    "a token made just after %s is not the old cookie's",
    async (method) => {
      const { one, submit } = site(makeStore());
      const first = await one("", ...LOGIN);
      const earlier = await one(first.cookie, ["token"]);
      const { cookie } = await one(earlier.cookie, [method], ["token"]);
      expect(await submit(cookie, earlier.results[0])).toBe(403);
    },
  );

  test("a cookie that is no session decides no CSRF secret", async () => {
    const { one, submit } = site(makeStore());
    const planted = `rack.session=${"0".repeat(64)}`;
    const [mine, theirs] = [await one(planted, ["token"]), await one(planted, ["token"])];
    expect(await submit(mine.cookie, theirs.results[0])).toBe(403);
  });

  test("of several cookies with its name, the first live one is used, among the first eight", async () => {
    const { one, look } = site(makeStore());
    vi.setSystemTime(0);
    const expired = (await one("", ["set", "user", "old"])).cookie;
    vi.useRealTimers();
    const [good, other] = [(await one("", ...LOGIN)).cookie, (await one("", ["set", "user", "bo"])).cookie];
    const dead = [expired, "rack.session=", "rack.session=junk", `rack.session=${"0".repeat(64)}`];
    expect(await one([...dead, good, other].join("; "), ["get", "user"])).toEqual({ status: 200, results: ["ana"] });
    expect((await look([...dead, ...dead, good].join("; "))).data).toEqual({});
  });
});

test("a logout ends every stored session that the browser sent", async () => {
  const { plant, one, look } = site(memoryStore());
  const both = `${await plant({ user: "ana" })}; ${await plant({ user: "ana" })}`;
  await one(both, ["destroy"]);
  expect((await look(both)).data).toEqual({});
});

test("a login that a logout overtakes gets none of the old values, nor one that it changed in place", async () => {
  const store = memoryStore();
  const { plant, one, look } = site(store);
  const cookie = await plant({ user: "ana", cart: [1] }, { flash: ["Old"] });
  async function slow(env) {
    env["rack.session"].get("cart").push(2);
    env["rack.session"].regenerate();
    env["rack.session"].set("theme", "dark");
    await one(cookie, ["destroy"]);
    return [204, {}, []];
  }
  const [, headers] = await session(slow, { store })(envFor("/", { headers: { cookie } }));
  expect(await look(headers["set-cookie"].split(";")[0])).toEqual({ data: { theme: "dark" }, flash: [] });
});

test("a browser that missed a login's answer starts a new session after five seconds, and at once after a logout", async () => {
  const { plant, one, look } = site(memoryStore());
  const [replaced, ended] = [await plant({ cart: 1 }), await plant({ cart: 1 })];
  const write = async (cookie) => (await look((await one(cookie, ["set", "a", 1])).cookie)).data;
  vi.setSystemTime(Date.now());
  await one(replaced, ...LOGIN);
  await one(ended, ["destroy"]);
  expect([await write(replaced), await write(ended)]).toEqual([{}, { a: 1 }]);
  vi.setSystemTime(Date.now() + 5000);
  expect(await write(replaced)).toEqual({ a: 1 });
});

test("a login is sent twice to a store that refuses to create an id twice", async () => {
  const store = new MapStore();
  const create = store.create.bind(store);
  store.create = (id, ...rest) =>
    store.records.has(id) ? Promise.reject(new Error("duplicate")) : create(id, ...rest);
  const { plant, run, look } = site(store);
  const cookie = await plant({});
  for (const answer of await run([1, 2].map(() => ({ cookie, steps: LOGIN })))) {
    expect((await look(answer.cookie)).data).toEqual({ user: "ana" });
  }
});

test("a renewal that fails is logged, and one that hangs is not waited for", async () => {
  const failing = site({ ...memoryStore(), update: () => Promise.reject(new Error("disk full")) });
  const due = await failing.plant({ user: "ana" }, { days: 2 });
  expect(await failing.one(due, ["get", "user"])).toEqual({ status: 200, results: ["ana"] });
  expect(failing.log.join()).toContain("disk full");

  const hanging = site({ ...memoryStore(), update: () => new Promise(() => {}) });
  const cookie = await hanging.plant({ user: "ana" }, { days: 2 });
  expect(await hanging.one(cookie, ["get", "user"])).toEqual({ status: 200, results: ["ana"], cookie });
});

test("a save that loses every time gives up with a 503 that says why", async () => {
  vi.useFakeTimers();
  let writes = 0;
  const read = () => JSON.stringify({ v: 1, at: Date.now(), data: { writes }, flash: [] });
  const { one, log } = site({ ...memoryStore(), read, update: () => ++writes < 0 });
  const answer = one(`rack.session=${"0".repeat(64)}`, ["set", "a", 1]);
  await vi.runAllTimersAsync();
  expect((await answer).status).toBe(503);
  expect(writes).toBeLessThanOrEqual(64);
  expect(log.join()).toContain("other requests kept changing the same session");
});

test("the model holds over many runs, and notices a store that does not compare", { timeout: 120_000 }, async () => {
  await checkAgainstModel(site(memoryStore()), 1000);
  await expect(checkAgainstModel(site(new MapStore()), 100)).rejects.toThrow("to deep equally contain");
});

describe("what version 0.1.0 left", () => {
  test.each(["cookie", "ownStore"])("its %s opens whole, and its token works", async (kind) => {
    const { cookie, token, kept } = released[kind];
    const store = kept && new MapStore();
    for (const entry of Object.entries(kept ?? {})) await store.create(...entry);
    const { one, submit } = site(store);
    expect(await submit(cookie, token)).toBe(204);
    const taken = await one(cookie, ["toObject"], ["takeFlash"]);
    expect(taken.results).toEqual([{ ...released.data, _csrf: expect.any(String) }, released.flash]);
    expect((await one(taken.cookie, ["takeFlash"])).results).toEqual([[]]);
  });

  test.each([
    ["of a user's own", () => new MapStore()],
    ["that wraps a built-in one and changes its records", () => encoding(memoryStore())],
  ])("a store %s renews, merges, moves and ends a session", async (_kind, makeStore) => {
    const { run, plant, one, look } = site(makeStore());
    const cookie = await plant({ cart: 1 }, { days: 2 });
    expect((await one(cookie, ["get", "cart"])).cookie).toBe(cookie);
    expect((await one(cookie, ["get", "cart"])).cookie).toBe(undefined);
    await run([
      {
        cookie,
        steps: [
          ["wait", 20],
          ["set", "a", 1],
        ],
      },
      { cookie, steps: [["set", "b", 2]] },
    ]);
    const next = (await one(cookie, ...LOGIN)).cookie;
    expect([(await look(cookie)).data, (await look(next)).data]).toEqual([{}, { cart: 1, a: 1, b: 2, user: "ana" }]);
    await one(next, ["destroy"]);
    expect((await look(next)).data).toEqual({});
  });

  test("a store whose reads lag behind a logout saves nothing, and fails no request", async () => {
    const { plant, one } = site({ ...memoryStore(), update: () => false });
    expect(await one(await plant({ user: "ana" }), ["set", "a", 1])).toEqual({ status: 200, results: [null] });
  });
});
