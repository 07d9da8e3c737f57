import {
  checkBooleanOption,
  checkOption,
  checkOptionNames,
  checkSecondsOption,
  checkWholeOption,
} from "../../protocol/options.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { memoryCacheStore } from "./memory-store.ts";
import type { CacheStore } from "./store.ts";

/** Options of `cache`. */
export interface CacheOptions {
  /** Where responses are kept. Pass one to be able to purge it. Default: a `memoryCacheStore()` of its own. */
  store?: CacheStore;
  /** Sends a GET or HEAD straight to the app, and stores nothing of it, when it returns true. Default: none. */
  skip?: (env: Env) => MaybePromise<boolean>;
  /** The URL to store a request under. It may change `url` and return it. Default: the request's own. */
  key?: (url: URL, env: Env) => URL | string;
  /** Ignores a request's `cache-control`, so that a client's `no-cache` or reload can't reach the app. Default: `false`. */
  ignoreNoCache?: boolean;
  /** The lifetime of a response that states none. Default: a tenth of the time since its `last-modified`, up to a day. */
  defaultSeconds?: number;
  /** How long a stale response is kept, to revalidate it or to send it while the origin is away. Default: 3600. */
  keepSeconds?: number;
  /** The largest body to store. Default: 4 MB. */
  bodyBytes?: number;
  /** How long a request waits for the answer to another, before it goes to the app itself. Default: 10. */
  waitSeconds?: number;
  /** How long the store may take, before it counts as down. Default: 1. */
  storeSeconds?: number;
}

export type Settings = CacheOptions & Required<Omit<CacheOptions, "skip" | "key" | "defaultSeconds">>;

const STORE_METHODS = ["get", "put", "delete", "purge"] as const;

export function settingsOf(options: CacheOptions): Settings {
  const functions = ["skip", "key"] as const;
  const numbers = ["defaultSeconds", "keepSeconds", "bodyBytes", "waitSeconds", "storeSeconds"] as const;
  checkOptionNames("cache", options, "store", ...functions, "ignoreNoCache", ...numbers);
  const { store = memoryCacheStore(), ignoreNoCache = false, defaultSeconds, keepSeconds = 3600 } = options;
  const { bodyBytes = 4_194_304, waitSeconds = 10, storeSeconds = 1 } = options;
  const isStore = STORE_METHODS.every((name) => typeof store?.[name] === "function");
  checkOption("cache: store", store, isStore, "a memoryCacheStore(), workersCacheStore() or redisCacheStore()");
  for (const name of functions) {
    checkOption(
      `cache: ${name}`,
      options[name],
      ["undefined", "function"].includes(typeof options[name]),
      "a function",
    );
  }
  checkBooleanOption("cache: ignoreNoCache", ignoreNoCache);
  if (defaultSeconds !== undefined) checkWholeOption("cache: defaultSeconds", defaultSeconds, 0);
  checkWholeOption("cache: keepSeconds", keepSeconds, 0);
  checkWholeOption("cache: bodyBytes", bodyBytes, 0);
  checkSecondsOption("cache: waitSeconds", waitSeconds);
  checkSecondsOption("cache: storeSeconds", storeSeconds);
  return { ...options, store, ignoreNoCache, keepSeconds, bodyBytes, waitSeconds, storeSeconds };
}
