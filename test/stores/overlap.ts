import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { firstReleaseSession, post, storeIn } from "./contract.ts";

const DAY = 86_400_000;
const LOOK = [["toObject"], ["takeFlash"]];
const note = (message) => ({ kind: "note", message });

/** `run(requests)` is `together` over some store, and `create(id, record)` writes to that store. */
export function sessionsOf(run, create) {
  return {
    run,
    /** The cookie of a new session, last saved this many days ago. After 1.4 days it is due for renewal. */
    async plant(data, { flash = [], days = 0 } = {}) {
      const { cookie, id } = firstReleaseSession();
      await create(id, JSON.stringify({ v: 1, at: Date.now() - days * DAY, data, flash: flash.map(note) }));
      return cookie;
    },
    async look(cookie) {
      const [{ results }] = await run([{ cookie, steps: LOOK }]);
      return { data: results[0], flash: results[1].map(({ message }) => message) };
    },
  };
}

const key = fc.constantFrom("a", "b", "c");
const step = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constant("set"), key, fc.nat(2)) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom("get", "delete"), key) },
  { weight: 3, arbitrary: fc.tuple(fc.constant("flash"), fc.constant("note"), fc.constantFrom("x", "y")) },
  { weight: 3, arbitrary: fc.constant(["takeFlash"]) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom("regenerate", "regenerate", "destroy", "clear")) },
);
const overlap = fc.record({
  data: fc.dictionary(key, fc.nat(2), { noNullPrototype: true }),
  flash: fc.array(fc.constantFrom("x", "y"), { maxLength: 2 }),
  days: fc.constantFrom(0, 2),
  requests: fc.array(
    fc.record({
      steps: fc.array(step, { minLength: 1, maxLength: 3 }),
      delays: fc.array(fc.constantFrom(0, 0, 0, 1, 3), { maxLength: 5 }),
    }),
    { minLength: 2, maxLength: 4 },
  ),
});

/** The model of one request: what its steps do to the session that it read. */
function effectOf(steps, start) {
  const effect = { data: { ...start.data }, set: {}, added: [], takes: false };
  for (const [method, name, value] of steps) {
    if (method === "set") effect.data[name] = effect.set[name] = value;
    if (method === "delete") for (const values of [effect.data, effect.set]) delete values[name];
    if (method === "flash") effect.added.push(value);
    if (["takeFlash", "clear", "destroy"].includes(method)) Object.assign(effect, { takes: true, added: [] });
    if (method === "clear" || method === "destroy") Object.assign(effect, { data: {}, set: {} });
    if (method === "regenerate" || method === "destroy") effect[method] = true;
  }
  effect.keys = ["a", "b", "c"].filter((name) => effect.data[name] !== start.data[name]);
  effect.writes = effect.keys.length > 0 || effect.added.length > 0 || (effect.takes && start.flash.length > 0);
  return effect;
}

/** The model of the store: the old session and each request's fate, had they run one by one in this order. */
function inOrder(order, effects, start) {
  let old = { data: { ...start.data }, first: start.flash, later: [] };
  const view = (state) => ({ data: state?.data ?? {}, flash: [...(state?.first ?? []), ...(state?.later ?? [])] });
  const fates = effects.map(() => "no cookie");
  for (const index of order) {
    const { data, set, keys, added, takes, writes, regenerate, destroy } = effects[index];
    if (old && !destroy) {
      for (const name of keys) {
        if (name in data) old.data[name] = data[name];
        else delete old.data[name];
      }
      old = { data: old.data, first: takes ? [] : old.first, later: [...old.later, ...added] };
      if (writes) fates[index] = "saved";
    }
    if (!regenerate && !destroy) continue;
    const next = old && !destroy ? view(old) : { data: set, flash: added };
    fates[index] = isDeepStrictEqual(next, view()) ? "no cookie" : next;
    old = undefined;
  }
  return { old: view(old), fates };
}

const orders = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) => orders(items.filter((other) => other !== item)).map((rest) => [item, ...rest]));

/** Throws unless each generated set of overlapping requests ends as some order of them would in the model. */
export function checkAgainstModel({ run, plant, look }, numRuns) {
  async function check({ requests, ...start }) {
    const cookie = await plant(start.data, start);
    const answers = await run(requests.map((request) => ({ ...request, cookie })));
    expect(answers.map(({ status }) => status)).toEqual(requests.map(() => 200));
    const effects = requests.map(({ steps }) => effectOf(steps, start));
    async function fateOf(answer, index) {
      if (answer.cookie === cookie) return effects[index].writes ? "saved" : "no cookie";
      return answer.cookie?.endsWith("=") === false ? look(answer.cookie) : "no cookie";
    }
    const seen = { old: await look(cookie), fates: await Promise.all(answers.map(fateOf)) };
    expect(orders([...requests.keys()]).map((order) => inOrder(order, effects, start))).toContainEqual(seen);
  }
  const seed = Number(process.env.FUZZ_SEED ?? 3);
  return fc.assert(fc.asyncProperty(overlap, check), { seed, numRuns, endOnFailure: true, includeErrorInReport: true });
}

/** What must hold on every store that can compare and set. */
export function losesNothing(host) {
  const store = storeIn(host);
  const sessions = sessionsOf(
    (requests) => post(host, "/together", requests),
    (id, record) => store.create(id, record, 600),
  );
  const { run, plant, look } = sessions;
  const late = (...steps) => [["wait", 50], ...steps];

  test("given an expected record, update and destroy touch no other", async () => {
    const id = crypto.randomUUID();
    const call = (...args) => post(host, "/expecting", args);
    await store.create(id, "first", 600);
    expect([await call("other", "update", id, "x", 600), await call("", "update", id, "x", 600)]).toEqual([
      false,
      false,
    ]);
    expect(await call("first", "update", id, "second", 600)).toBe(true);
    expect([await call("first", "destroy", id), await store.read(id)]).toEqual(["StoreConflict", "second"]);
    expect([await call("second", "destroy", id), await store.read(id)]).toEqual([null, undefined]);
    expect(await call("second", "destroy", id)).toBe("StoreConflict");
  });

  test("30 requests at once, each on a connection of its own, keep their 30 keys", async () => {
    const cookie = await plant({});
    const data = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`key${n}`, n]));
    await Promise.all(Object.entries(data).map((entry) => run([{ cookie, steps: late(["set", ...entry]) }])));
    expect((await look(cookie)).data).toEqual(data);
  });

  test("a renewal erases no write", async () => {
    for (const delays of [[], [0, 0, 20]]) {
      const cookie = await plant({ user: "ana" }, { days: 2 });
      await run([
        { cookie, steps: [["get", "user"]], delays },
        { cookie, steps: [["set", "cart", 1]] },
      ]);
      expect((await look(cookie)).data).toEqual({ user: "ana", cart: 1 });
    }
  });

  test.each([{ cart: 1 }, { user: "ana" }])("a login that is sent twice from %j logs in twice", async (data) => {
    const cookie = await plant(data);
    const steps = [["regenerate"], ["set", "user", "ana"]];
    const answers = await run([
      { cookie, steps },
      { cookie, steps: late(...steps) },
    ]);
    for (const answer of answers) expect((await look(answer.cookie)).data.user).toBe("ana");
    expect((await look(cookie)).data).toEqual({});
  });

  test.each(["regenerate", "destroy"])(
    "a write that arrives just after a login by %s leaves its cookie",
    async (how) => {
      const cookie = await plant({ cart: 1 });
      const login = { cookie, steps: [[how], ["set", "user", "ana"]] };
      const [first] = await run([login]);
      const [write] = await run([{ cookie, steps: [["toObject"], ["set", "seen", 1]] }]);
      expect(write).toEqual({ status: 200, results: [{}, null] });
      const [second] = await run([login]);
      for (const answer of [first, second]) expect((await look(answer.cookie)).data.user).toBe("ana");
    },
  );

  test("a flash that is added while a slower request takes the same words is shown once", async () => {
    const cookie = await plant({}, { flash: ["Saved"] });
    await run([
      { cookie, steps: late(["takeFlash"]) },
      { cookie, steps: [["takeFlash"], ["flash", "note", "Saved"]] },
      {
        cookie,
        steps: [
          ["wait", 100],
          ["set", "seen", 1],
        ],
      },
    ]);
    expect(await look(cookie)).toEqual({ data: { seen: 1 }, flash: ["Saved"] });
  });

  test("any requests that overlap end as if they had run one after another", { timeout: 120_000 }, () =>
    checkAgainstModel(sessions, 100),
  );
}
