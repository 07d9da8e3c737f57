import { createHash, randomUUID } from "node:crypto";
import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import released from "../vectors/session-0.1.0.json" with { type: "json" };

export async function post(host, path, value) {
  const headers = { "content-type": "application/json" };
  const response = await host.request(path, { method: "POST", headers, body: JSON.stringify(value) });
  if (response.status !== 200) throw new Error(`${path} answered ${response.status}:\n${host.log()}`);
  return response.json();
}

/** The store inside a host that serves `siteOver(store)`. */
export function storeIn(host) {
  const method =
    (name) =>
    async (...args) =>
      (await post(host, "/store", [name, ...args])).result;
  return Object.fromEntries(["read", "create", "update", "destroy", "increment"].map((name) => [name, method(name)]));
}

const cookieOf = (response) => response.headers["set-cookie"][0].split(";")[0];
export const logIn = async (host) => cookieOf(await host.request("/account/login"));
export const visit = (host, cookie, path = "") => host.request(`/account${path}`, { headers: { cookie } });

/** How many of `total` requests, all sent at once and dealt out among the hosts, got each status. */
export async function flood(hosts, path, total) {
  const agent = new Agent({ keepAlive: true });
  const sent = Array.from({ length: total }, (_, index) => hosts[index % hosts.length].request(path, { agent }));
  const statuses = {};
  for (const { status } of await Promise.all(sent).finally(() => agent.destroy())) {
    statuses[status] = (statuses[status] ?? 0) + 1;
  }
  return statuses;
}

/**
 * A session as the first release stored it: the cookie, the id in the store, and the record. Users have these, so
 * never edit this to make a test pass. Add the new form beside it.
 */
export function firstReleaseSession() {
  const secret = createHash("sha256").update(randomUUID()).digest("hex");
  return {
    cookie: `rack.session=${secret}`,
    id: createHash("sha256").update(secret).digest("hex"),
    record: `{"v":1,"at":${Date.now()},"data":{"user":"Zoë"},"flash":{}}`,
  };
}

/** `write(key, value)` puts in the store's backend what version 0.1.0 was recorded writing there. */
export function opensRecording(host, kind, write) {
  test("a session that version 0.1.0 wrote opens whole", async () => {
    const { cookie, kept } = released[kind];
    for (const entry of Object.entries(kept)) await write(...entry);
    const [{ results }] = await post(host, "/together", [{ cookie, steps: [["toObject"], ["takeFlash"]] }]);
    expect(results).toEqual([{ ...released.data, _csrf: expect.any(String) }, released.flash]);
  });
}

export function keepsSessions(host) {
  const store = storeIn(host);

  test("a record is created, replaced and destroyed, and others are left alone", async () => {
    const [id, other] = [randomUUID(), randomUUID()];
    expect(await store.read(id)).toBeUndefined();
    await store.create(id, "first", 600);
    await store.create(other, "other", 600);
    expect(await store.read(id)).toBe("first");
    expect(await store.update(id, "second", 600)).toBe(true);
    expect(await store.read(id)).toBe("second");
    await store.destroy(id);
    await store.destroy(id);
    expect([await store.read(id), await store.read(other)]).toEqual([undefined, "other"]);
  });

  test.each([
    ["empty", ""],
    ["like a number", "007"],
    ["like null", "null"],
    ["of any characters", '\0\r\n"\\ é 日本 🔑'],
    ["of the 1 MB that a session may have", `日${"x".repeat(1_048_573)}`],
  ])("a record that is %s comes back as it went in", async (_kind, record) => {
    const id = randomUUID();
    await store.create(id, record, 600);
    expect((await store.read(id)) === record).toBe(true);
  });

  test("an update neither creates a record nor revives one, even in a race with destroy", async () => {
    const id = randomUUID();
    expect(await store.update(id, "adopted", 600)).toBe(false);
    expect(await store.read(id)).toBeUndefined();
    await store.create(id, "live", 600);
    await Promise.all(Array.from({ length: 11 }, (_, n) => (n === 5 ? store.destroy(id) : store.update(id, "x", 600))));
    expect(await store.update(id, "late", 600)).toBe(false);
    expect(await store.read(id)).toBeUndefined();
  });

  test("a record expires when its last write says", async () => {
    const [brief, shortened, renewed] = [randomUUID(), randomUUID(), randomUUID()];
    await store.create(brief, "x", 0.1);
    await store.create(shortened, "x", 600);
    await store.update(shortened, "x", 0.1);
    // On a busy machine it may expire before it is renewed.
    do await store.create(renewed, "x", 0.4);
    while (!(await store.update(renewed, "renewed", 600)));
    await sleep(450);
    expect(await Promise.all([brief, shortened, renewed].map((id) => store.read(id)))).toEqual([
      undefined,
      undefined,
      "renewed",
    ]);
    expect(await store.update(brief, "late", 600)).toBe(false);
  });

  test("a record may be kept for a century", async () => {
    const id = randomUUID();
    await store.create(id, "x", 100 * 365 * 86_400);
    expect(await store.read(id)).toBe("x");
    await store.destroy(id);
    expect(await store.read(id)).toBeUndefined();
  });

  test("session keeps a login, moves it to a new id, and ends it", async () => {
    const first = await logIn(host);
    await visit(host, first, "/add");
    const second = cookieOf(await visit(host, first, "/login"));
    expect((await visit(host, first)).json()).toEqual({});
    expect((await visit(host, second)).json()).toEqual({ user: "Zoë", items: 1 });
    await visit(host, second, "/logout");
    expect((await visit(host, second)).json()).toEqual({});
    expect(cookieOf(await visit(host, second, "/add"))).not.toBe(second);
  });
}

export function counts(host) {
  const store = storeIn(host);

  test("concurrent hits each get a count of their own", async () => {
    const key = randomUUID();
    const hits = await Promise.all(Array.from({ length: 50 }, () => store.increment(key, 600)));
    expect(hits.map(({ count }) => count).sort((a, b) => a - b)).toEqual(hits.map((_, index) => index + 1));
  });

  test("later hits don't extend a window", async () => {
    const key = randomUUID();
    const first = await store.increment(key, 600);
    await sleep(50);
    const second = await store.increment(key, 600);
    expect(first.resetMs).toBeLessThanOrEqual(600_000);
    expect(second.resetMs).toBeGreaterThan(500_000);
    expect(second.resetMs).toBeLessThan(599_960);
  });

  test("a new window starts from one", async () => {
    const key = randomUUID();
    await store.increment(key, 0.1);
    await sleep(150);
    expect((await store.increment(key, 600)).count).toBe(1);
    expect((await store.increment(key, 600)).count).toBe(2);
  });

  test("a key may be any text, and never meets a session of that name", async () => {
    const key = `${randomUUID()} 日本\r\n*`;
    await store.create(key, "41", 600);
    expect((await store.increment(key, 600)).count).toBe(1);
    expect(await store.read(key)).toBe("41");
  });
}

/** `down()` and `up()` start and end an outage. */
export function survivesAnOutage(host, { down, up, counting = true }) {
  test("an outage gets the documented answers, logs nobody out, and is over when the store is back", async () => {
    const cookie = await logIn(host);
    await down();
    try {
      for (const path of ["", "/add", "/logout"]) {
        const { status, headers } = await visit(host, cookie, path);
        expect([status, headers["retry-after"], headers["set-cookie"]]).toEqual([503, "5", undefined]);
      }
      expect((await host.request("/account/login")).status).toBe(503);
      expect((await host.request("/account")).status).toBe(200);
      if (counting) {
        const [open, closed] = [await host.request("/open?outage"), await host.request("/closed?outage")];
        expect([open.status, open.headers.ratelimit]).toEqual([200, undefined]);
        expect([closed.status, closed.headers["retry-after"]]).toEqual([503, "5"]);
      }
    } finally {
      await up();
    }
    await expect.poll(async () => (await visit(host, cookie)).body, { timeout: 20_000 }).toBe('{"user":"Zoë"}');
    // Nothing was queued and replayed.
    if (counting) expect((await host.request("/closed?outage")).headers.ratelimit).toContain(";r=99;");
  });
}

/** The outage of a fixture that has an `/outage` switch. */
export const switchedOutage = (host) => ({
  down: () => host.request("/outage?on"),
  up: () => host.request("/outage?off"),
});
