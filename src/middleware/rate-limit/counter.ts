import { isPromise } from "../../protocol/app.ts";
import { logError } from "../../protocol/errors.ts";
import { SetupError } from "../../protocol/options.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { ExpiringMap } from "../../stores/expiring-map.ts";
import { withDeadline } from "../../stores/shared.ts";
import type { Count, CounterStore } from "../../stores/store.ts";
import type { Settings } from "./options.ts";

const REMEMBER_MS = 1000;
const MAX_REMEMBERED = 10_000;
const LOG_EVERY_MS = 1000;

/** Counts a hit in the store. It gives `undefined` when the store is down. */
export function counter(
  store: CounterStore,
  { limit, windowSeconds, storeTimeoutSeconds, failOpen }: Settings,
): (key: string, env: Env) => MaybePromise<Count | undefined> {
  // A client past its limit stays there until its window ends. Remembering that keeps its flood off a remote store,
  // which it could otherwise overload into failing open.
  const spentUntil = new ExpiringMap<number>(MAX_REMEMBERED);
  let quietUntil = 0;

  function remember(key: string, hit: Count): Count {
    const now = Date.now();
    if (hit.count > limit) {
      const expires = now + Math.min(hit.resetMs, REMEMBER_MS);
      spentUntil.set(key, { value: now + hit.resetMs, expires, size: 1 }, now);
    }
    return hit;
  }

  function down(cause: unknown, env: Env): undefined {
    if (cause instanceof SetupError) throw cause;
    if (Date.now() < quietUntil) return;
    quietUntil = Date.now() + LOG_EVERY_MS;
    const outcome = failOpen ? "pass uncounted" : "are refused";
    logError(env, new Error(`rateLimit: the store is down, so requests ${outcome}`, { cause }));
  }

  return (key, env) => {
    const now = Date.now();
    const spent = spentUntil.get(key, now);
    if (spent) return { count: limit + 1, resetMs: spent.value - now };
    try {
      const hit = store.increment(key, windowSeconds, env);
      if (!isPromise(hit)) return checked(hit);
      return withDeadline(hit, storeTimeoutSeconds, "the store").then(
        (answer) => remember(key, checked(answer)),
        (error) => down(error, env),
      );
    } catch (error) {
      return down(error, env);
    }
  };
}

function checked(hit: Count): Count {
  if (Number.isInteger(hit?.count) && Number.isFinite(hit.resetMs)) return hit;
  throw new SetupError("rateLimit: the store's increment() must give { count, resetMs }, both numbers");
}
