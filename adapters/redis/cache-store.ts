// Each URL is a hash of its `vary` and its entries. Each tag has a stamp, and an entry counts only while the stamps that
// it was stored under are unchanged. So a purge by tag is one write, and a stamp that Redis evicts acts as a purge.
import { Buffer } from "node:buffer";
import { urlKey } from "../../src/middleware/cache/key.ts";
import {
  type CacheStore,
  checkedTag,
  decodeEntry,
  encodeHead,
  FORMAT,
  MAX_FETCH_MS,
  MAX_VARIANTS,
} from "../../src/middleware/cache/store.ts";
import { type SharedStoreOptions, sharedStoreOptions, storageKey } from "../../src/stores/shared.ts";
import { commandsOf, milliseconds, type RedisClient } from "./client.ts";

// KEYS[1] starts every key. Time is Redis's own, in microseconds, so the clocks of the processes need not agree.
const PRELUDE = `
local time = redis.call("TIME")
local now, name = time[1] .. string.format("%06d", time[2]), ARGV[1]
local hash, purged = KEYS[1] .. "url:" .. name, KEYS[1] .. "purged:" .. name
local function stampKey(tag) return KEYS[1] .. "tag:" .. tag end`;

const GET = `${PRELUDE}
local vary, stamps = unpack(redis.call("HMGET", hash, "vary", "stamps " .. ARGV[3]))
if not vary then return {now} end
if vary ~= ARGV[2] or not stamps then return {now, vary} end
for tag, stamp in pairs(cjson.decode(stamps)) do
  if redis.call("GET", stampKey(tag)) ~= stamp then return {now, vary} end
end
return {now, vary, redis.call("HGET", hash, "entry " .. ARGV[3]) or ""}`;

// A stamp is the time of the tag's last purge or, with a minus sign, of its first use.
const PUT = `${PRELUDE}
local vary, variant, mark, life = ARGV[2], ARGV[3], tonumber(ARGV[4]), ARGV[5]
local function keep(key) if redis.call("PTTL", key) < tonumber(life) then redis.call("PEXPIRE", key, life) end end
if tonumber(redis.call("GET", purged) or 0) >= mark then return 0 end
local stamps = {}
for i = 7, #ARGV do
  local key = stampKey(ARGV[i])
  redis.call("SET", key, "-" .. now, "NX", "PX", life)
  stamps[ARGV[i]] = redis.call("GET", key)
  if tonumber(stamps[ARGV[i]]) >= mark then return 0 end
  keep(key)
end
if redis.call("HGET", hash, "vary") ~= vary then redis.call("DEL", hash) end
if redis.call("HLEN", hash) > ${2 * MAX_VARIANTS} and redis.call("HEXISTS", hash, "entry " .. variant) == 0 then
  local fields = redis.call("HKEYS", hash)
  local other = string.match(fields[1] == "vary" and fields[2] or fields[1], " (.*)")
  redis.call("HDEL", hash, "entry " .. other, "stamps " .. other)
end
redis.call("HSET", hash, "vary", vary, "entry " .. variant, ARGV[6], "stamps " .. variant, cjson.encode(stamps))
keep(hash)
return 1`;

const DELETE = `${PRELUDE} return redis.call("HDEL", hash, "entry " .. ARGV[2], "stamps " .. ARGV[2])`;
const PURGE = `${PRELUDE} redis.call("DEL", hash) redis.call("SET", purged, now, "PX", ${MAX_FETCH_MS}) return 1`;
const PURGE_TAG = `${PRELUDE} redis.call("SET", stampKey(name), now, "PX", ${MAX_FETCH_MS}) return 1`;

/**
 * A store for `cache` in Redis, which any number of processes share, purges included. You connect the client, handle its
 * `error` events and close it. Redis's own `maxmemory` bounds the size.
 *
 * @example builder.use(cache, { store: redisCacheStore(await createClient({ url }).on("error", console.error).connect()) })
 */
export function redisCacheStore(client: RedisClient, options: SharedStoreOptions = {}): CacheStore {
  const { prefix, timeoutSeconds } = sharedStoreOptions("redisCacheStore", options);
  const redis = commandsOf("redisCacheStore", client, timeoutSeconds);
  // The braces keep all keys in one slot of a cluster, where a script can reach them.
  const keys = [storageKey(prefix, "cache", `{${FORMAT}}:`)];
  const run = async (script: string, ...args: string[]): Promise<void> =>
    void (await redis.evaluate(script, keys, args));
  /** Most URLs of a site vary on the same headers, so a guess usually saves a round trip. */
  let likelyVary = "";

  return {
    async get(url, variantFor) {
      const read = async (vary: string): Promise<(string | undefined)[]> =>
        ((await redis.evaluate(GET, keys, [url, vary, variantFor(vary)])) as unknown[]).map(String);
      const guess = likelyVary;
      let [now, vary, text] = await read(guess);
      if (vary !== undefined && vary !== guess) {
        likelyVary = vary;
        [now, vary, text] = await read(vary);
      }
      const [head = "", body = ""] = text?.split("\n") ?? [];
      return { mark: Number(now), vary, entry: text ? decodeEntry(head, Buffer.from(body, "base64")) : undefined };
    },
    async put(url, entry, mark) {
      // The clients have no common way to pass bytes.
      const text = `${encodeHead(entry)}\n${Buffer.from(entry.body).toString("base64")}`;
      const life = milliseconds((entry.expires - Date.now()) / 1000);
      await run(PUT, url, entry.vary, entry.variant, String(mark), life, text, ...entry.tags);
    },
    delete: (url, variant) => run(DELETE, url, variant),
    purge: async (url) => run(PURGE, urlKey(url)),
    purgeTag: async (tag) => run(PURGE_TAG, checkedTag(tag)),
  };
}
