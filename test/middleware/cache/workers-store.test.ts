// Races that a real Cache API is too quick to show. stores.test.ts runs this store on workerd.
import { afterEach, expect, test, vi } from "vitest";
import { workersCacheStore } from "../../../adapters/cloudflare/cache-store.ts";

afterEach(() => vi.unstubAllGlobals());

const URL = "https://example.com/";

test.each([
  ["purge", URL],
  ["purgeTag", "news"],
])("%s holds against a write, between any two of its calls", async (method, argument) => {
  const store = workersCacheStore();
  for (let moment = 1, purged = true; purged; moment++) {
    const kept = new Map();
    let calls = Number.NEGATIVE_INFINITY;
    purged = false;
    const cache = {
      match: async (key) => (kept.has(key) ? new Response(kept.get(key)) : undefined),
      put: async (key, response) => kept.set(key, await response.bytes()),
      delete: async (key) => kept.delete(key),
    };
    async function open() {
      if (++calls === moment) {
        await store[method](argument);
        purged = true;
      }
      return cache;
    }
    vi.stubGlobal("caches", { open });

    const { mark } = await store.get(URL, () => "");
    const grace = { refreshing: 0, failing: 0, unreachable: 0 };
    const terms = { tags: ["news"], audience: "all", born: mark, lifetime: 60, grace, expires: mark + 60_000 };
    calls = 0;
    await store.put(URL, { status: 200, headers: {}, body: new Uint8Array(1), vary: "", variant: "", ...terms }, mark);
    calls = Number.NEGATIVE_INFINITY;
    expect([moment, (await store.get(URL, () => "")).entry === undefined]).toEqual([moment, purged]);
  }
});
