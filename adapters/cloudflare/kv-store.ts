import { logError } from "../../src/protocol/errors.ts";
import type { Env } from "../../src/protocol/types.ts";
import {
  pause,
  type SharedStoreOptions,
  sharedStoreOptions,
  storageKey,
  withDeadline,
} from "../../src/stores/shared.ts";
import { type SessionStore, StoreConflict } from "../../src/stores/store.ts";
import { bindingFinder } from "./binding.ts";

interface Namespace {
  get(key: string): Promise<string | null>;
  getWithMetadata: unknown;
  put(key: string, value: string, options: { expirationTtl: number }): Promise<void>;
  delete(key: string): Promise<void>;
}

/** KV's own expiry is too coarse, so the value has the exact one. */
interface Entry {
  record: string;
  expires: number;
  /** The lifetime that each write gives it. */
  seconds: number;
}

const MIN_TTL_SECONDS = 60;
/** KV refuses a lifetime that overflows 32 bits. */
const MAX_TTL_SECONDS = 10 * 365 * 86_400;
/** A tombstone lasts this much longer than what a late request may write. */
const TOMBSTONE_MARGIN_SECONDS = 30 * 86_400;
/** KV refuses a write to a key for this long after the last. */
const WRITE_INTERVAL_MS = 1000;
/**
 * A write that follows another comes at least a second later, and blocks the key for a second more. So until an entry is
 * two seconds old, a write that KV accepts can have replaced nothing else. The rest is a margin for clocks and travel.
 */
const SURELY_LATEST_MS = 1700;
const RETRY_MS = 250;
const WRITE_ATTEMPTS = 10;

/**
 * Sessions in Workers KV. A change, logout included, can take 60 seconds or more to reach other locations; where that
 * matters, use `durableObjectStore`. KV can't count, so `rateLimit` refuses this store.
 *
 * @example builder.use(session, { store: kvStore("SESSIONS") })
 */
export function kvStore(binding: string, options: SharedStoreOptions = {}): SessionStore {
  const { prefix, timeoutSeconds } = sharedStoreOptions("kvStore", options);
  const namespaceOf = bindingFinder<Namespace>("kvStore", binding, "getWithMetadata", "[[kv_namespaces]]");
  const session = (id: string): string => storageKey(prefix, "session", id);
  // KV has no conditional write and the last write wins. Under a key of its own, a tombstone can't be overwritten.
  const tombstone = (id: string): string => storageKey(prefix, "destroyed", id);

  const using = async <T>(env: Env, work: (kv: Namespace) => Promise<T>): Promise<T> =>
    withDeadline(work(namespaceOf(env)), timeoutSeconds, `kvStore: ${binding}`);

  async function lookUp(kv: Namespace, id: string): Promise<{ entry: Entry | undefined; destroyed: boolean }> {
    const [text, mark] = await Promise.all([kv.get(session(id)), kv.get(tombstone(id))]);
    return { entry: text === null ? undefined : (JSON.parse(text) as Entry), destroyed: mark !== null };
  }

  async function live(kv: Namespace, id: string): Promise<Entry | undefined> {
    const { entry, destroyed } = await lookUp(kv, id);
    return entry && !destroyed && entry.expires > Date.now() ? entry : undefined;
  }

  function put(kv: Namespace, id: string, record: string, seconds: number): Promise<void> {
    const entry: Entry = { record, expires: Date.now() + Math.ceil(seconds * 1000), seconds };
    return kv.put(session(id), JSON.stringify(entry), { expirationTtl: ttlFor(seconds) });
  }

  /** A refusal means that someone has just written, so each try looks first at what it would replace. */
  async function update(kv: Namespace, id: string, record: string, seconds: number, given?: string): Promise<boolean> {
    let expected = given;
    return paced(async (refusal) => {
      const entry = await live(kv, id);
      if (!entry) return false;
      const age = Date.now() - (entry.expires - entry.seconds * 1000);
      // An old entry may hide a write that has not reached this location, and must not be undone.
      if (refusal && age > SURELY_LATEST_MS) throw refusal;
      expected ??= entry.record;
      if (entry.record !== expected) return false;
      if (refusal && age < WRITE_INTERVAL_MS) throw refusal;
      await put(kv, id, record, seconds);
      return true;
    });
  }

  async function destroy(kv: Namespace, id: string, env: Env, expected?: string): Promise<void> {
    const { entry, destroyed } = await lookUp(kv, id);
    if (expected !== undefined && (destroyed || entry?.record !== expected)) throw new StoreConflict();
    // A session that is not here may only be late in arriving, so it gets a tombstone too.
    const expirationTtl = ttlFor(entry?.seconds ?? 0) + TOMBSTONE_MARGIN_SECONDS;
    if (!destroyed) await paced(() => kv.put(tombstone(id), "1", { expirationTtl }));
    // The session has ended, so the request neither waits nor fails for a record that is slow to go.
    const remove = () => kv.delete(session(id));
    await remove().catch(() => {
      const removal = paced(remove).catch((error) => logError(env, error));
      env["fetch.wait_until"]?.(removal);
    });
  }

  return {
    read: (id, env) => using(env, async (kv) => (await live(kv, id))?.record),
    create: (id, record, ttlSeconds, env) => using(env, (kv) => paced(() => put(kv, id, record, ttlSeconds))),
    update: (id, record, ttlSeconds, env, expected) => using(env, (kv) => update(kv, id, record, ttlSeconds, expected)),
    destroy: (id, env, expected) => using(env, (kv) => destroy(kv, id, env, expected)),
  };
}

function ttlFor(seconds: number): number {
  return Math.min(Math.max(MIN_TTL_SECONDS, Math.ceil(seconds)), MAX_TTL_SECONDS);
}

/** KV takes one write a second to a key, and a login followed by a redirect makes two. A retry is given the refusal. */
async function paced<T>(write: (refusal: unknown) => Promise<T>): Promise<T> {
  let refusal: unknown;
  for (let attempt = 1; ; attempt++) {
    try {
      return await write(refusal);
    } catch (error) {
      if (attempt === WRITE_ATTEMPTS || !/\b429\b/.test(String(error))) throw error;
      refusal = error;
      await pause(RETRY_MS);
    }
  }
}
