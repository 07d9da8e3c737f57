export type { SharedStoreOptions } from "../../src/stores/shared.ts";
export { redisCacheStore } from "./cache-store.ts";
export type { RedisClient } from "./client.ts";
export { redisStore } from "./store.ts";
