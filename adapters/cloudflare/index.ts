export type { SharedStoreOptions } from "../../src/stores/shared.ts";
export { assetsSource } from "./assets-source.ts";
export { type WorkersCacheStoreOptions, workersCacheStore } from "./cache-store.ts";
export { durableObjectStore } from "./durable-object-store.ts";
export { kvStore } from "./kv-store.ts";
export { type R2SourceOptions, r2Source } from "./r2-source.ts";
export { type SavedObject, type SaveToR2Options, saveToR2 } from "./save-to-r2.ts";
export { RackStore, type StoreObjectState } from "./store-object.ts";
export { toWorker, type WorkerHandler } from "./to-worker.ts";
