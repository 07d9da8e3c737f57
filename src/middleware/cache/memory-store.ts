import { checkOptionNames, checkWholeOption } from "../../protocol/options.ts";
import { urlKey } from "./key.ts";
import { type CacheEntry, type CacheStore, checkedTag, MAX_VARIANTS } from "./store.ts";

/** Options of `memoryCacheStore`. */
export interface MemoryCacheStoreOptions {
  /** Room for responses, with their headers and keys. Default: 32 MB. */
  bytes?: number;
}

/** The entries of one URL, newest first. */
interface Shelf {
  entries: CacheEntry[];
  size: number;
  /** Whether it was read since eviction last came past. */
  used: boolean;
}

/** About what the objects of an entry cost, and what each of its strings does besides two bytes a character. */
const ENTRY_BYTES = 800;
const STRING_BYTES = 32;
/** A full store is cut to this share, so that a flood pays for one sweep in many writes and not in each. */
const AFTER_EVICTION = 0.9;
const MAX_PURGE_BYTES = 1_048_576;

/**
 * A store for `cache` in the memory of one process or Workers isolate. When it is full, responses that nobody has asked
 * for lately go first.
 *
 * @example
 * const store = memoryCacheStore({ bytes: 256 * 2 ** 20 });
 * builder.use(cache, { store });
 * store.purgeTag("products");
 */
export function memoryCacheStore(options: MemoryCacheStoreOptions = {}): CacheStore {
  checkOptionNames("memoryCacheStore", options, "bytes");
  const { bytes = 33_554_432 } = options;
  checkWholeOption("memoryCacheStore: bytes", bytes, 1);
  const shelves = new Map<string, Shelf>();
  const purges = new Purges();
  let total = 0;

  function shelve(url: string, entries: CacheEntry[]): void {
    const earlier = shelves.get(url);
    const size = entries.reduce((sum, entry) => sum + sizeOf(url, entry), 0);
    total += size - (earlier?.size ?? 0);
    if (entries.length === 0) shelves.delete(url);
    else shelves.set(url, { entries, size, used: earlier?.used ?? false });
  }

  function remove(url: string, unwanted: (entry: CacheEntry) => boolean): void {
    const entries = shelves.get(url)?.entries;
    if (!entries?.some(unwanted)) return;
    const kept = entries.filter((entry) => !unwanted(entry));
    shelve(url, kept);
  }

  /** Oldest first, with a second chance for what was read. Unlike a strict order of use, it costs a hit one flag. */
  function makeRoom(size: number): void {
    if (total + size <= bytes) return;
    for (const [url, shelf] of shelves) {
      if (total + size <= bytes * AFTER_EVICTION) return;
      shelves.delete(url);
      if (shelf.used) shelves.set(url, { ...shelf, used: false });
      else total -= shelf.size;
    }
  }

  return {
    get(url, variantFor) {
      const shelf = shelves.get(url);
      const vary = shelf?.entries[0]?.vary;
      if (!shelf || vary === undefined) return { vary, entry: undefined, mark: purges.clock };
      shelf.used = true;
      const variant = variantFor(vary);
      return { vary, entry: shelf.entries.find((entry) => entry.variant === variant), mark: purges.clock };
    },
    put(url, entry, mark) {
      const size = sizeOf(url, entry);
      if (size > bytes || purges.since(mark, [`url ${url}`, ...entry.tags])) return;
      remove(url, ({ vary, variant }) => vary !== entry.vary || variant === entry.variant);
      makeRoom(size);
      shelve(url, [entry, ...(shelves.get(url)?.entries.slice(0, MAX_VARIANTS - 1) ?? [])]);
    },
    delete: (url, variant) => remove(url, (entry) => entry.variant === variant),
    purge(given) {
      const url = urlKey(given);
      purges.add(`url ${url}`);
      shelve(url, []);
    },
    purgeTag(tag) {
      purges.add(checkedTag(tag));
      for (const url of shelves.keys()) remove(url, (entry) => entry.tags.includes(tag));
    },
  };
}

function sizeOf(url: string, { body, headers, tags, vary, variant }: CacheEntry): number {
  const texts = [url, vary, variant, ...tags, ...Object.entries(headers).flat()];
  return texts.reduce((sum, text) => sum + STRING_BYTES + 2 * text.length, ENTRY_BYTES + body.length);
}

/** Recent purges, by which a response that was on its way during one is kept out. */
class Purges {
  /** Counts the purges. */
  clock = 0;
  readonly #moments = new Map<string, number>();
  #size = 0;
  /** What came before this is forgotten, and so counts as a purge of everything. */
  #horizon = 0;

  add(name: string): void {
    if (this.#size > MAX_PURGE_BYTES) {
      this.#moments.clear();
      this.#size = 0;
      this.#horizon = this.clock;
    }
    this.#size += 2 * (STRING_BYTES + name.length);
    this.#moments.set(name, ++this.clock);
  }

  since(mark: number, names: string[]): boolean {
    return mark < this.#horizon || names.some((name) => (this.#moments.get(name) ?? 0) > mark);
  }
}
