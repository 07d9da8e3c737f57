import {
  checkBooleanOption,
  checkOption,
  checkOptionNames,
  checkSecondsOption,
  checkWholeOption,
} from "../../protocol/options.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { STORE_TIMEOUT_SECONDS } from "../../stores/shared.ts";
import type { CounterStore } from "../../stores/store.ts";

/** Options of `rateLimit`. */
export interface RateLimitOptions {
  /** Requests admitted from one client in one window. */
  limit: number;
  /** The length of the window, which opens at a client's first request. Default: 60. */
  windowSeconds?: number;
  /** Who is counted. Default, and when it gives nothing: the client's address, or its /64 for IPv6. */
  key?: (env: Env) => MaybePromise<string | number | null | undefined>;
  /** Default: a `memoryStore()` of this limiter's own, which counts per process or isolate. */
  store?: CounterStore;
  /** Limiters with one name, window and store share counters. Default: the policy, as in `100-in-60s`. */
  name?: string;
  /** Requests for which this gives `true` are not counted. Default: none. */
  skip?: (env: Env) => MaybePromise<boolean>;
  /** When the store is down, `true` admits requests and `false` answers 503. Default: `true`. */
  failOpen?: boolean;
  /** A store that takes longer counts as down. Default: 5. */
  storeTimeoutSeconds?: number;
}

export type Settings = RateLimitOptions &
  Required<Pick<RateLimitOptions, "windowSeconds" | "failOpen" | "storeTimeoutSeconds">>;

const NAMES = ["limit", "windowSeconds", "key", "store", "name", "skip", "failOpen", "storeTimeoutSeconds"] as const;
const MAX_WINDOW_SECONDS = 366 * 86_400;

export function settingsOf(options: RateLimitOptions): Settings {
  checkOptionNames("rateLimit", options, ...NAMES);
  const { store, name, windowSeconds = 60, failOpen = true, storeTimeoutSeconds = STORE_TIMEOUT_SECONDS } = options;
  checkWholeOption("rateLimit: limit", options.limit, 0);
  checkSecondsOption("rateLimit: windowSeconds", windowSeconds, MAX_WINDOW_SECONDS);
  checkSecondsOption("rateLimit: storeTimeoutSeconds", storeTimeoutSeconds);
  for (const option of ["key", "skip"] as const) {
    const value = options[option];
    checkOption(`rateLimit: ${option}`, value, value === undefined || typeof value === "function", "a function of env");
  }
  checkBooleanOption("rateLimit: failOpen", failOpen);
  const validName = name === undefined || (typeof name === "string" && /^[\w.-]{1,64}$/.test(name));
  checkOption("rateLimit: name", name, validName, "1 to 64 letters, digits, dots, dashes or underscores");
  if (store !== undefined && typeof store?.increment !== "function") {
    throw new TypeError(
      "rateLimit: this store can't count (kvStore, for one, keeps only sessions); " +
        "use memoryStore(), durableObjectStore(binding) or redisStore(client)",
    );
  }
  return { ...options, windowSeconds, failOpen, storeTimeoutSeconds };
}
