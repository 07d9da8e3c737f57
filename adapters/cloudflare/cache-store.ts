// The Cache API keeps whatever it is given for a while, and can't be searched or locked. So each URL and tag has a
// stamp there, and an entry counts only while the stamps that it was stored under are unchanged. A stamp that
// Cloudflare evicts acts as a purge.
//
// A purge notes its time and then removes the stamp. A write takes the stamp and then reads that note. However the two
// interleave, the write either sees the note or loses its stamp.
import { digest, urlKey } from "../../src/middleware/cache/key.ts";
import {
  type CacheStore,
  checkedTag,
  decodeEntry,
  encodeHead,
  FORMAT,
  MAX_FETCH_MS,
  MAX_VARIANTS,
} from "../../src/middleware/cache/store.ts";
import { concatBytes, toBytes } from "../../src/protocol/bytes.ts";
import { checkOption, checkOptionNames } from "../../src/protocol/options.ts";

/** Options of `workersCacheStore`. */
export interface WorkersCacheStoreOptions {
  /** The name for `caches.open`, which keeps apps on one zone apart. Default: `edge-rack`. */
  name?: string;
}

/** What is kept under a URL: its `vary`, and its variants, newest first. */
interface Index {
  vary: string;
  variants: string[];
}

/** No entry is kept for longer. */
const YEAR_SECONDS = 365 * 86_400;
const LINE_FEED = 10;

/**
 * A store for `cache` in the Cache API of Cloudflare Workers. The isolates of one data centre share it, and a purge
 * reaches that data centre alone.
 *
 * @example builder.use(cache, { store: workersCacheStore() })
 */
export function workersCacheStore(options: WorkersCacheStoreOptions = {}): CacheStore {
  checkOptionNames("workersCacheStore", options, "name");
  const { name = "edge-rack" } = options;
  checkOption("workersCacheStore: name", name, typeof name === "string" && name !== "", "a name");

  // The Cache API takes only URLs for keys. Nothing is ever sent to this one.
  const address = (key: string): string => `https://edge-rack.invalid/v${FORMAT}/${digest(key)}`;
  const read = async (key: string): Promise<Response | undefined> => (await caches.open(name)).match(address(key));
  const remove = async (key: string): Promise<void> => void (await (await caches.open(name)).delete(address(key)));
  async function write(key: string, content: string | Uint8Array, seconds = YEAR_SECONDS): Promise<void> {
    const headers = { "cache-control": `max-age=${Math.ceil(seconds)}` };
    await (await caches.open(name)).put(address(key), new Response(content as BodyInit, { headers }));
  }

  const indexOf = async (url: string): Promise<Index | undefined> => (await read(`index ${url}`))?.json();
  const stampOf = async (key: string): Promise<string | undefined> => (await read(key))?.text();
  const stampKeys = (url: string, tags: readonly string[]): string[] => [`url ${url}`, ...tags.map((t) => `tag ${t}`)];
  /** The stamp to store an entry under, unless there was a purge since `mark`. */
  async function stampFor(key: string, mark: number): Promise<string | undefined> {
    let stamp = await stampOf(key);
    if (stamp === undefined) {
      stamp = crypto.randomUUID();
      await write(key, stamp);
    }
    return Number(await stampOf(`purged ${key}`)) >= mark ? undefined : stamp;
  }
  async function purge(key: string): Promise<void> {
    await write(`purged ${key}`, String(Date.now()), MAX_FETCH_MS / 1000);
    await remove(key);
  }

  return {
    async get(url, variantFor) {
      const mark = Date.now();
      const [index, urlStamp] = await Promise.all([indexOf(url), stampOf(`url ${url}`)]);
      if (!index) return { mark };
      const { vary, variants } = index;
      const variant = variantFor(vary);
      const found = variants.includes(variant) ? await read(`entry ${url} ${vary} ${variant}`) : undefined;
      if (!found) return { vary, mark };
      // Two lines, the stamps and the head, and then the body.
      const bytes = new Uint8Array(await found.arrayBuffer());
      const bodyStart = bytes.indexOf(LINE_FEED, bytes.indexOf(LINE_FEED) + 1) + 1;
      const [stamps, head = ""] = new TextDecoder().decode(bytes.subarray(0, bodyStart)).split("\n");
      const entry = decodeEntry(head, bytes.subarray(bodyStart));
      const tagStamps = await Promise.all(
        stampKeys(url, entry?.tags ?? [])
          .slice(1)
          .map(stampOf),
      );
      return { vary, mark, entry: stamps === [urlStamp, ...tagStamps].join() ? entry : undefined };
    },
    async put(url, entry, mark) {
      const { vary, variant } = entry;
      const stamping = stampKeys(url, entry.tags).map((key) => stampFor(key, mark));
      const [index, stamps] = await Promise.all([indexOf(url), Promise.all(stamping)]);
      const seconds = (entry.expires - Date.now()) / 1000;
      if (seconds <= 0 || stamps.includes(undefined)) return;
      const others = index?.vary === vary ? index.variants.filter((other) => other !== variant) : [];
      const content = concatBytes([toBytes(`${stamps.join()}\n${encodeHead(entry)}\n`), entry.body]);
      await write(`entry ${url} ${vary} ${variant}`, content, seconds);
      await write(`index ${url}`, JSON.stringify({ vary, variants: [variant, ...others].slice(0, MAX_VARIANTS) }));
    },
    async delete(url, variant) {
      const index = await indexOf(url);
      if (index) await remove(`entry ${url} ${index.vary} ${variant}`);
    },
    async purge(given) {
      const url = urlKey(given);
      await Promise.all([purge(`url ${url}`), remove(`index ${url}`)]);
    },
    async purgeTag(tag) {
      await purge(`tag ${checkedTag(tag)}`);
    },
  };
}
