export type { SharedStoreOptions } from "../../src/stores/shared.ts";
export type { RedisClient } from "./client.ts";
export { redisStore } from "./store.ts";
