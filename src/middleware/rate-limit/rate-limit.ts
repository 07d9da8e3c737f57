import { chain } from "../../protocol/app.ts";
import { logError } from "../../protocol/errors.ts";
import { headerValue } from "../../protocol/headers.ts";
import { checkApp } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { memoryStore } from "../../stores/memory.ts";
import type { Count } from "../../stores/store.ts";
import { afterEveryAnswer } from "../shared/every-answer.ts";
import { clashes } from "./clashes.ts";
import { counter } from "./counter.ts";
import { counterKeys } from "./keys.ts";
import { type RateLimitOptions, settingsOf } from "./options.ts";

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

  return (env) => {
    if (warn) logError(env, `rateLimit: two limiters of ${label} share a store's counters; give each a name`);
    warn = false;
    return chain(skip?.(env), (skipped) => {
      if (skipped === true) return app(env);
      const hit = chain(key?.(env), (chosen) => count(keyOf(chosen, env), env));
      return chain(hit, (counted) => answer(counted, env));
    });
  };
}

/** Both headers are lists, with an item for each limiter. */
function addItem(headers: ResponseHeaders, name: string, item: string): void {
  const inner = headerValue(headers, name);
  headers[name] = inner ? `${item}, ${inner}` : item;
}
