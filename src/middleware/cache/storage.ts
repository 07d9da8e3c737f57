import { isPromise } from "../../protocol/app.ts";
import { logError } from "../../protocol/errors.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { withDeadline } from "../../stores/shared.ts";
import type { CacheEntry, CacheLookup, CacheStore } from "./store.ts";

/** After a failure the store is not read for this long, so that a slow one doesn't slow every request. */
const REST_MS = 1000;

/** A store as the middleware uses it: a failure or delay is logged, and gives `undefined`. */
export class Storage {
  readonly #store: CacheStore;
  readonly #seconds: number;
  #restUntil = 0;

  constructor(store: CacheStore, seconds: number) {
    this.#store = store;
    this.#seconds = seconds;
  }

  get(env: Env, url: string, variantFor: (vary: string) => string): MaybePromise<CacheLookup | undefined> {
    if (this.#restUntil > 0) {
      if (Date.now() < this.#restUntil) return undefined;
      this.#restUntil = 0;
    }
    return this.#attempt(env, "read", () => this.#store.get(url, variantFor));
  }

  put(env: Env, url: string, entry: CacheEntry, mark: number): MaybePromise<void> {
    return this.#attempt(env, "write", () => this.#store.put(url, entry, mark));
  }

  delete(env: Env, url: string, variant: string): MaybePromise<void> {
    return this.#attempt(env, "write", () => this.#store.delete(url, variant));
  }

  purge(env: Env, url: string): MaybePromise<void> {
    return this.#attempt(env, "purge", () => this.#store.purge(url));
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
    if (now >= this.#restUntil) logError(env, new Error(`cache: a ${action} of the store failed`, { cause }));
    this.#restUntil = now + REST_MS;
  }
}
