import type { Env, MaybePromise } from "../protocol/types.ts";

/** Where `session` keeps its records, which are opaque strings. Any method may throw or reject when the store is down. */
export interface SessionStore {
  /** The record, or `undefined` if there is none or it has expired. */
  read(id: string, env: Env): MaybePromise<string | undefined>;
  /** Keeps a record under a new id. */
  create(id: string, record: string, ttlSeconds: number, env: Env): MaybePromise<void>;
  /**
   * Replaces a record and its expiry only if it still exists, atomically, and says whether it did. Given `expected`,
   * the record must also still be that text. A store may ignore it, but can then lose one of two simultaneous changes.
   */
  update(id: string, record: string, ttlSeconds: number, env: Env, expected?: string): MaybePromise<boolean>;
  /** Removes a record, if there is one. Given `expected`, a store that finds anything else throws `StoreConflict`. */
  destroy(id: string, env: Env, expected?: string): MaybePromise<void>;
}

/**
 * What a store's `destroy` throws when the record is not the expected one. `session` reads it again, and retries.
 *
 * @example if (expected !== undefined && records.get(id) !== expected) throw new StoreConflict();
 */
export class StoreConflict extends Error {
  override name = "StoreConflict";
  override message = "another request has changed the session's record";
}

/** The state of a counter's window. */
export interface Count {
  /** Hits so far, the latest included. */
  count: number;
  /** Milliseconds until the window ends, by the store's clock. */
  resetMs: number;
}

/** Where `rateLimit` counts. `increment` may throw or reject when the store is down. */
export interface CounterStore {
  /** Adds one hit, atomically. A key's first hit opens a window of `windowSeconds`, which later ones don't extend. */
  increment(key: string, windowSeconds: number, env: Env): MaybePromise<Count>;
}

/** A store that serves both `session` and `rateLimit`. */
export interface Store extends SessionStore, CounterStore {}
