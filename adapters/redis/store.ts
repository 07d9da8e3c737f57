import { type SharedStoreOptions, sharedStoreOptions, storageKey } from "../../src/stores/shared.ts";
import { type Store, StoreConflict } from "../../src/stores/store.ts";
import { commandsOf, milliseconds, type RedisClient } from "./client.ts";

// One script, so that no crash can leave a counter without an expiry.
const INCREMENT = `
local count, left = redis.call("INCR", KEYS[1]), redis.call("PTTL", KEYS[1])
if left < 0 then redis.call("PEXPIRE", KEYS[1], ARGV[1]) left = tonumber(ARGV[1]) end
return {count, left}`;
// A script too, because the clients disagree on how to pass SET its options.
const CREATE = `redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2]) return 1`;
// Finding the new record in place is a success: ioredis sends a command again if its reply was lost.
const UPDATE = `
local found = redis.call("GET", KEYS[1])
if not found or (ARGV[3] and found ~= ARGV[3] and found ~= ARGV[1]) then return 0 end
${CREATE}`;
const DESTROY_IF = `return redis.call("GET", KEYS[1]) == ARGV[1] and redis.call("DEL", KEYS[1]) or 0`;

/**
 * Sessions and counters in Redis, for any number of processes. You connect the client, handle its `error` events and
 * close it.
 *
 * @example
 * const store = redisStore(await createClient({ url }).on("error", console.error).connect());
 * builder.use(rateLimit, { limit: 100, windowSeconds: 60, store });
 */
export function redisStore(client: RedisClient, options: SharedStoreOptions = {}): Store {
  const { prefix, timeoutSeconds } = sharedStoreOptions("redisStore", options);
  const redis = commandsOf("redisStore", client, timeoutSeconds);
  const session = (id: string): string => storageKey(prefix, "session", id);

  return {
    read: (id) => redis.get(session(id)),
    async create(id, record, ttlSeconds) {
      await redis.evaluate(CREATE, [session(id)], [record, milliseconds(ttlSeconds)]);
    },
    async update(id, record, ttlSeconds, _env, expected) {
      const args = [record, milliseconds(ttlSeconds), ...(expected === undefined ? [] : [expected])];
      return Number(await redis.evaluate(UPDATE, [session(id)], args)) === 1;
    },
    async destroy(id, _env, expected) {
      if (expected === undefined) await redis.del(session(id));
      else if (Number(await redis.evaluate(DESTROY_IF, [session(id)], [expected])) !== 1) throw new StoreConflict();
    },
    async increment(key, windowSeconds) {
      const reply = await redis.evaluate(INCREMENT, [storageKey(prefix, "count", key)], [milliseconds(windowSeconds)]);
      const [count, resetMs] = reply as unknown[];
      return { count: Number(count), resetMs: Number(resetMs) };
    },
  };
}
