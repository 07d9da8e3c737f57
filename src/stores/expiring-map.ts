export interface Entry<Value> {
  value: Value;
  readonly expires: number;
  readonly size: number;
}

/** An entry's place in the order of eviction. */
interface Link<Value> {
  readonly key: string;
  entry: Entry<Value>;
  older: Link<Value> | undefined;
  newer: Link<Value> | undefined;
}

const SWEEP_EVERY_MS = 60_000;
/** A full map is cut to this share, so that a flood pays for one sweep in many writes and not in each. */
const AFTER_EVICTION = 0.9;

/**
 * Entries that expire, within a total size. It has no timer, as Workers allow none between requests: writes sweep.
 *
 * The order of eviction is a linked list. A Map's own order would take a delete and a set for each use, and V8 then
 * walks past every deleted copy of a busy key to find it.
 */
export class ExpiringMap<Value> {
  readonly #links = new Map<string, Link<Value>>();
  readonly #capacity: number;
  #oldest: Link<Value> | undefined;
  #newest: Link<Value> | undefined;
  #size = 0;
  #nextSweep = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string, now: number): Entry<Value> | undefined {
    const entry = this.#links.get(key)?.entry;
    return entry && entry.expires > now ? entry : undefined;
  }

  /** Makes the entry the last to be evicted. Set an entry again to mark it as used. */
  set(key: string, entry: Entry<Value>, now: number): void {
    const earlier = this.#links.get(key);
    if (earlier) this.#unlink(earlier);
    if (now >= this.#nextSweep || this.#size + entry.size > this.#capacity) this.#sweep(entry.size, now);
    const link = earlier ?? { key, entry, older: undefined, newer: undefined };
    if (!earlier) this.#links.set(key, link);
    link.entry = entry;
    this.#append(link);
  }

  delete(key: string): void {
    const link = this.#links.get(key);
    if (!link) return;
    this.#unlink(link);
    this.#links.delete(key);
  }

  #append(link: Link<Value>): void {
    link.older = this.#newest;
    link.newer = undefined;
    if (this.#newest) this.#newest.newer = link;
    else this.#oldest = link;
    this.#newest = link;
    this.#size += link.entry.size;
  }

  #unlink({ older, newer, entry }: Link<Value>): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    this.#size -= entry.size;
  }

  #sweep(needed: number, now: number): void {
    this.#nextSweep = now + SWEEP_EVERY_MS;
    const full = this.#size + needed > this.#capacity;
    for (let link = this.#oldest; link; link = link.newer) if (link.entry.expires <= now) this.delete(link.key);
    const room = Math.ceil(this.#capacity * AFTER_EVICTION) - needed;
    while (full && this.#oldest && this.#size > room) this.delete(this.#oldest.key);
  }
}
