import { memoryStore } from "edge-rack";
import { afterEach, expect, test, vi } from "vitest";
import { onEveryHost } from "../support/hosts.ts";
import { counts, keepsSessions } from "./contract.ts";
import { losesNothing } from "./overlap.ts";

onEveryHost(import.meta.url, (host) => {
  keepsSessions(host);
  losesNothing(host);
  counts(host);
});

afterEach(() => vi.useRealTimers());

test("a flood of counters evicts the oldest counters, and no session", () => {
  const store = memoryStore({ counters: 10 });
  store.create("id", "record", 60);
  for (let key = 0; key < 1000; key++) store.increment(String(key), 60);
  expect([store.increment("999", 60).count, store.increment("989", 60).count]).toEqual([2, 1]);
  expect(store.read("id")).toBe("record");
});

test("when sessions overflow, those unused for longest go", () => {
  const store = memoryStore({ sessionBytes: 10_000 });
  store.create("active", "x", 60);
  store.create("idle", "x", 60);
  for (let id = 0; id < 100; id++) {
    store.create(String(id), "x".repeat(100), 60);
    store.read("active");
  }
  expect(["active", "idle", "0", "99"].filter((id) => store.read(id))).toEqual(["active", "99"]);
});

test("one busy session among 40,000 is read as fast as any", () => {
  const store = memoryStore();
  const ids = Array.from({ length: 40_000 }, (_, id) => String(id));
  for (const id of ids) store.create(id, "x", 600);
  function time(reads) {
    const started = performance.now();
    for (const id of reads) store.read(id);
    return performance.now() - started;
  }
  const best = (reads) => Math.min(...Array.from({ length: 5 }, () => time(reads)));
  expect(best(ids.map(() => "7"))).toBeLessThan(4 * best(ids));
});

test("expired entries make room before live ones do", () => {
  vi.useFakeTimers();
  const store = memoryStore({ counters: 10 });
  store.increment("long", 600);
  for (let key = 0; key < 9; key++) store.increment(String(key), 1);
  vi.advanceTimersByTime(1000);
  store.increment("new", 1);
  expect(store.increment("long", 600).count).toBe(2);
});

test("a session that can't fit is an error, and the earlier record stays", () => {
  const store = memoryStore({ sessionBytes: 1000 });
  store.create("id", "small", 60);
  expect(() => store.update("id", "x".repeat(1000), 60)).toThrow("raise the sessionBytes option");
  expect(store.read("id")).toBe("small");
});

test.each([
  [{ counters: 0 }, "memoryStore: counters is 0; it must be a whole number, 1 or more"],
  [{ sessionBytes: "1mb" }, 'memoryStore: sessionBytes is "1mb"'],
  [{ max: 5 }, "there is no option max"],
])("%j is refused", (options, message) => expect(() => memoryStore(options)).toThrow(message));
