import { checkOptionNames, checkWholeOption } from "../protocol/options.ts";
import { ExpiringMap } from "./expiring-map.ts";
import { type Store, StoreConflict } from "./store.ts";

/** Options of `memoryStore`. */
export interface MemoryStoreOptions {
  /** Room for sessions. Past it, those unused for longest are dropped. Default: 16 MB. */
  sessionBytes?: number;
  /** The most rate-limit counters. Past it, the oldest are dropped. Default: 50,000. */
  counters?: number;
}

/** About what an entry costs besides its text, which is counted at two bytes a character. */
const ENTRY_BYTES = 128;

/**
 * Sessions and counters in the memory of one process or isolate: lost at a restart, and not shared. Each kind has its
 * own bound, so a flood of rate-limit keys evicts no session.
 *
 * @example builder.use(session, { store: memoryStore() })
 */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptionNames("memoryStore", options, "sessionBytes", "counters");
  const { sessionBytes = 16_777_216, counters = 50_000 } = options;
  checkWholeOption("memoryStore: sessionBytes", sessionBytes, 1);
  checkWholeOption("memoryStore: counters", counters, 1);
  const records = new ExpiringMap<string>(sessionBytes);
  const counts = new ExpiringMap<number>(counters);

  function write(id: string, record: string, ttlSeconds: number): void {
    const size = ENTRY_BYTES + 2 * (id.length + record.length);
    if (size > sessionBytes) {
      throw new RangeError(`memoryStore: a session of ${size} bytes does not fit; raise the sessionBytes option`);
    }
    const now = Date.now();
    records.set(id, { value: record, expires: now + ttlSeconds * 1000, size }, now);
  }

  return {
    read(id) {
      const now = Date.now();
      const entry = records.get(id, now);
      if (entry) records.set(id, entry, now);
      return entry?.value;
    },
    create: write,
    update(id, record, ttlSeconds, _env, expected) {
      const found = records.get(id, Date.now())?.value;
      if (found === undefined || found !== (expected ?? found)) return false;
      write(id, record, ttlSeconds);
      return true;
    },
    destroy(id, _env, expected) {
      if (expected !== undefined && records.get(id, Date.now())?.value !== expected) throw new StoreConflict();
      records.delete(id);
    },
    increment(key, windowSeconds) {
      const now = Date.now();
      let entry = counts.get(key, now);
      if (!entry) {
        entry = { value: 0, expires: now + windowSeconds * 1000, size: 1 };
        counts.set(key, entry, now);
      }
      return { count: ++entry.value, resetMs: entry.expires - now };
    },
  };
}
