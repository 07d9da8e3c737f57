// A request is given a key and counted in the store (counter.ts). The count then admits or refuses it.

import { chain, passingOn } from "../../protocol/app.ts";
import { logError } from "../../protocol/errors.ts";
import { headerValue } from "../../protocol/headers.ts";
import {
  checkApp,
  checkBooleanOption,
  checkOption,
  checkOptionNames,
  checkSecondsOption,
  checkWholeOption,
} from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { memoryStore } from "../../stores/memory.ts";
import { STORE_TIMEOUT_SECONDS } from "../../stores/shared.ts";
import type { Count, CounterStore } from "../../stores/store.ts";
import { afterEveryAnswer } from "../shared/every-answer.ts";
import { counter, counterKeys } from "./counter.ts";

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

type Settings = RateLimitOptions &
  Required<Pick<RateLimitOptions, "windowSeconds" | "failOpen" | "storeTimeoutSeconds">>;

const NAMES = ["limit", "windowSeconds", "key", "store", "name", "skip", "failOpen", "storeTimeoutSeconds"] as const;
const MAX_WINDOW_SECONDS = 366 * 86_400;

/**
 * Admits `limit` requests from each client in each window, and answers the rest with 429 and `retry-after`. Answers
 * carry the `ratelimit` and `ratelimit-policy` headers of the IETF's draft.
 *
 * @example builder.use(rateLimit, { limit: 100, windowSeconds: 60 })
 */
export function rateLimit(app: App, options: RateLimitOptions): App {
  checkApp("rateLimit", app);
  const settings = settingsOf(options);
  const { limit, windowSeconds, key, store, name, skip, failOpen } = settings;
  const count = counter(store ?? memoryStore(), settings);
  const label = name ?? `${limit}-in-${windowSeconds}s`;
  const policy = `"${label}";q=${limit};w=${Math.ceil(windowSeconds)}`;
  const keyOf = counterKeys(`${label}/${windowSeconds}`);
  let warn = store !== undefined && name === undefined && clashes(store, label, options);

  function answer(hit: Count | undefined, env: Env): MaybePromise<Triple> {
    if (!hit)
      return failOpen ? app(env) : refuse(env, 503, "Service Unavailable\n", { headers: { "retry-after": "5" } });
    const seconds = Math.max(1, Math.ceil(hit.resetMs / 1000));
    const state = `"${label}";r=${Math.max(0, limit - hit.count)};t=${seconds}`;
    if (hit.count > limit) {
      const headers = { "retry-after": String(seconds), ratelimit: state, "ratelimit-policy": policy };
      return refuse(env, 429, `Too Many Requests: try again in ${seconds} s\n`, { headers });
    }
    return afterEveryAnswer(app, env, (response) => {
      addItem(response[1], "ratelimit", state);
      addItem(response[1], "ratelimit-policy", policy);
      return response;
    });
  }

  return passingOn(app, (env) => {
    if (warn) logError(env, `rateLimit: two limiters of ${label} share a store's counters; give each a name`);
    warn = false;
    return chain(skip?.(env), (skipped) => {
      if (skipped === true) return app(env);
      const hit = chain(key?.(env), (chosen) => count(keyOf(chosen, env), env));
      return chain(hit, (counted) => answer(counted, env));
    });
  });
}

function settingsOf(options: RateLimitOptions): Settings {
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

/** Both headers are lists, with an item for each limiter. */
function addItem(headers: ResponseHeaders, name: string, item: string): void {
  const earlier = headerValue(headers, name);
  headers[name] = earlier ? `${item}, ${earlier}` : item;
}

/** For each store, the options of the first unnamed limiter with each policy; `null` once a clash has been found. */
const owners = /* @__PURE__ */ new WeakMap<CounterStore, Map<string, object | null>>();

/**
 * Whether another unnamed limiter counts this policy in this store, which only their author can know was meant. It says
 * so once. Numbering them instead would give fresh counters to a stack each time that it is built.
 */
function clashes(store: CounterStore, policy: string, options: object): boolean {
  const policies = owners.get(store) ?? new Map<string, object | null>();
  owners.set(store, policies);
  if (!policies.has(policy)) policies.set(policy, options);
  const owner = policies.get(policy);
  if (owner === null || owner === options) return false;
  policies.set(policy, null);
  return true;
}
