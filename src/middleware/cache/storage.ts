import { chain, isPromise } from "../../protocol/app.ts";
import { inBackground, logError } from "../../protocol/errors.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { withDeadline } from "../../stores/shared.ts";
import type { CacheEntry, CacheLookup, CacheStore } from "./store.ts";

/** After a failed read the store is not read for this long, so that a slow one doesn't slow every request. */
const REST_MS = 1000;
const MAX_OWED_PURGES = 256;

/** A store as the middleware uses it: a failure or delay is logged, and gives `undefined`. */
export class Storage {
  readonly #store: CacheStore;
  readonly #seconds: number;
  #restUntil = 0;
  #quietUntil = 0;
  /** The URLs whose purge failed. They are not read until it has been made up for. */
  readonly #owed = new Set<string>();
  #retryAt = 0;

  constructor(store: CacheStore, seconds: number) {
    this.#store = store;
    this.#seconds = seconds;
  }

  get(env: Env, url: string, variantFor: (vary: string) => string): MaybePromise<CacheLookup | undefined> {
    if (this.#restUntil > 0) {
      if (Date.now() < this.#restUntil) return undefined;
      this.#restUntil = 0;
    }
    if (this.#owed.size > 0) {
      this.#retryPurges(env);
      if (this.#owed.has(url)) return undefined;
    }
    return this.#attempt(env, "read", () => this.#store.get(url, variantFor));
  }

  /** Gives `true` if the store took it. */
  put(env: Env, url: string, entry: CacheEntry, mark: number): MaybePromise<boolean | undefined> {
    return this.#attempt(env, "write", () => chain(this.#store.put(url, entry, mark), () => true));
  }

  delete(env: Env, url: string, variant: string): MaybePromise<void> {
    return this.#attempt(env, "write", () => this.#store.delete(url, variant));
  }

  purge(env: Env, url: string): MaybePromise<void> {
    const done = this.#attempt(env, "purge", () => chain(this.#store.purge(url), () => true));
    return chain(done, (purged) => {
      if (purged) this.#owed.delete(url);
      else if (this.#owed.size < MAX_OWED_PURGES) this.#owed.add(url);
    });
  }

  #retryPurges(env: Env): void {
    if (Date.now() < this.#retryAt) return;
    this.#retryAt = Date.now() + REST_MS;
    for (const url of this.#owed) inBackground(env, () => this.purge(env, url));
  }

  #attempt<T>(env: Env, action: string, work: () => MaybePromise<T>): MaybePromise<T | undefined> {
    try {
      const result = work();
      if (!isPromise(result)) return result;
      return withDeadline(result, this.#seconds, "the store").catch((cause) => this.#fail(env, action, cause));
    } catch (cause) {
      return this.#fail(env, action, cause);
    }
  }

  #fail(env: Env, action: string, cause: unknown): undefined {
    const now = Date.now();
    // A Redis that is full or read-only refuses writes, and still has its pages.
    if (action === "read") this.#restUntil = now + REST_MS;
    if (now < this.#quietUntil) return;
    this.#quietUntil = now + REST_MS;
    logError(env, new Error(`cache: a ${action} of the store failed`, { cause }));
  }
}
