import { randomUUID } from "node:crypto";
import { durableObjectStore } from "edge-rack/cloudflare";
import { describe, expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";
import {
  counts,
  firstReleaseSession,
  flood,
  keepsSessions,
  opensRecording,
  post,
  storeIn,
  survivesAnOutage,
  switchedOutage,
  visit,
} from "./contract.ts";
import { losesNothing } from "./overlap.ts";

const NOTHING = { entries: {}, alarm: null, tables: [] };

const objectsIn = (host) => (name, seed) => post(host, "/object", { name: `edge-rack:v1:${name}`, seed });

function cleansUp(host) {
  const store = storeIn(host);
  const object = objectsIn(host);

  test("an expired counter or session, or a destroyed one, leaves no storage and no alarm", async () => {
    const [expiring, shortened, renewed, destroyed] = Array.from({ length: 4 }, () => randomUUID());
    await store.increment(expiring, 0.2);
    await store.create(expiring, "x", 0.2);
    await store.create(shortened, "x", 600);
    await store.update(shortened, "x", 0.2);
    await store.create(renewed, "x", 0.5);
    await store.update(renewed, "x", 1);
    await store.create(destroyed, "x", 600);
    expect(await object(`session:${destroyed}`)).toMatchObject({
      alarm: expect.any(Number),
      tables: expect.arrayContaining(["_cf_KV"]),
    });
    await store.destroy(destroyed);
    for (const name of [
      `count:${expiring}`,
      ...[expiring, shortened, renewed, destroyed].map((id) => `session:${id}`),
    ]) {
      await expect.poll(() => object(name)).toEqual(NOTHING);
    }
  });

  test("asking for an unknown id stores nothing", async () => {
    await store.read("guess");
    await store.update("guess", "x", 600);
    expect(await object("session:guess")).toEqual(NOTHING);
  });
}

function retries(host) {
  const store = storeIn(host);
  const retryable = { retryable: true };
  const replyLost = { retryable: true, arrives: true };
  const withFaults = (faults, call, expected) => post(host, "/faulty", { faults, call, expected });

  test.each([retryable, replyLost])("a session's calls are retried on a new stub after %j", async (fault) => {
    const id = randomUUID();
    expect(await withFaults([fault], ["create", id, "first", 600])).toEqual({ stubs: 2 });
    expect(await withFaults([fault, fault], ["read", id])).toEqual({ stubs: 3, result: "first" });
    expect(await withFaults([fault], ["update", id, "second", 600], "first")).toEqual({ stubs: 2, result: true });
    expect(await withFaults([fault], ["update", id, "stale", 600], "first")).toEqual({ stubs: 2, result: false });
    expect(await withFaults([fault], ["destroy", id], "first")).toEqual({ stubs: 2, error: "StoreConflict" });
    expect(await withFaults([fault], ["destroy", id], "second")).toEqual({ stubs: 2 });
    expect(await store.read(id)).toBeUndefined();
  });

  test("retries end, and there are none for an overloaded object, another error or a count", async () => {
    const read = ["read", "id"];
    expect(await withFaults(Array(9).fill(retryable), read)).toEqual({ stubs: 4, error: "Error" });
    expect(await withFaults([{ ...retryable, overloaded: true }], read)).toEqual({ stubs: 1, error: "Error" });
    expect(await withFaults([{}], read)).toEqual({ stubs: 1, error: "Error" });
    expect(await withFaults([replyLost], ["increment", "once", 600])).toEqual({ stubs: 1, error: "Error" });
    expect((await store.increment("once", 600)).count).toBe(2);
  });
}

function durableObjects(host) {
  const store = storeIn(host);
  const object = objectsIn(host);

  keepsSessions(host);
  losesNothing(host);
  opensRecording(host, "durableObject", (name, seed) => post(host, "/object", { name, seed }));
  retries(host);
  counts(host);
  cleansUp(host);
  survivesAnOutage(host, switchedOutage(host));

  test("1,000 concurrent requests against a limit of 100 admit exactly 100", { timeout: 120_000 }, async () => {
    expect(await flood([host], "/open?flood", 1000)).toEqual({ 200: 100, 429: 900 });
  });

  test("what the first release stored still opens", async () => {
    const { cookie, id, record } = firstReleaseSession();
    const expires = Date.now() + 600_000;
    await object(`session:${id}`, { v1: { value: record, expires } });
    await object("count:open/600:key:old", { v1: { value: 100, expires } });
    expect((await visit(host, cookie)).json()).toEqual({ user: "Zoë" });
    expect((await host.request("/open?old")).status).toBe(429);
  });

  test("it writes the documented layout", async () => {
    await store.create("pinned", "record", 600);
    await host.request("/open?pinned");
    const expires = expect.closeTo(Date.now() + 600_000, -5);
    expect((await object("session:pinned")).entries).toEqual({ v1: { value: "record", expires } });
    expect((await object("count:open/600:key:pinned")).entries).toEqual({ v1: { value: 1, expires } });
  });

  test("a missing binding is an error that names the cure, and a limit does not fail open on it", async () => {
    expect((await host.request("/unbound/open?a")).status).toBe(500);
    await expect.poll(host.log).toContain("there is no binding MISSING; declare it under [[durable_objects.bindings]]");
  });
}

const worker = { durableObjects: { STORE: { className: "Inspected", useSQLite: true } } };

onEveryHost(import.meta.url, durableObjects, { hosts: ["workerd"], worker });
onEveryHost(import.meta.url, (host) => describe("when deleteAll() keeps alarms", () => cleansUp(host)), {
  hosts: ["workerd"],
  worker: { ...worker, compatibilityDate: "2026-01-01" },
});

test("an object that never answers counts as down", async () => {
  const STORE = { idFromName: String, get: () => ({ fetch: () => new Promise(() => {}) }) };
  const reading = durableObjectStore("STORE", { timeoutSeconds: 0.01 }).read("id", { "fetch.bindings": { STORE } });
  await expect(reading).rejects.toThrow("durableObjectStore: STORE did not answer within 0.01 s");
});

test.each([
  [[{}], 'takes the name of a binding, such as "STORE", not Object'],
  [["STORE", { prefix: "x".repeat(101) }], "it must be a string of up to 100 characters"],
  [["STORE", { timeoutSeconds: 0 }], "timeoutSeconds is 0"],
  [["STORE", { ttl: 5 }], "there is no option ttl"],
])("bad arguments are refused: %#", (args, message) => expect(() => durableObjectStore(...args)).toThrow(message));
