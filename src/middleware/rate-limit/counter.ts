import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import ipaddr from "ipaddr.js";
import { clientIp } from "../../http/client.ts";
import { isPromise } from "../../protocol/app.ts";
import { kindOf, toBytes } from "../../protocol/bytes.ts";
import { logError } from "../../protocol/errors.ts";
import { SetupError } from "../../protocol/options.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { ExpiringMap } from "../../stores/expiring-map.ts";
import { withDeadline } from "../../stores/shared.ts";
import type { Count, CounterStore } from "../../stores/store.ts";

const REMEMBER_MS = 1000;
const MAX_REMEMBERED = 10_000;
const LOG_EVERY_MS = 1000;

const MAX_KEY_LENGTH = 200;

interface Policy {
  limit: number;
  windowSeconds: number;
  storeTimeoutSeconds: number;
  failOpen: boolean;
}

/** Counts a hit in the store. It gives `undefined` when the store is down. */
export function counter(
  store: CounterStore,
  { limit, windowSeconds, storeTimeoutSeconds, failOpen }: Policy,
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

/**
 * Names the counter of one client of one limiter, from what `key()` gave. The names are part of the stored layout.
 * Nothing else about the request goes in, not even `SCRIPT_NAME`: under a route like `/:lang/*` the client picks that.
 */
export function counterKeys(scope: string): (chosen: unknown, env: Env) => string {
  let warned = false;

  function address(env: Env): string {
    const ip = clientIp(env);
    if (ip !== undefined) return network(ip);
    if (!warned) logError(env, "rateLimit: requests have no REMOTE_ADDR, so they share one allowance; give it a key");
    warned = true;
    return "unknown";
  }

  return (chosen, env) => {
    // The two kinds are marked, so that nobody can spend an address's allowance by sending it as a key.
    const key = chosen == null || chosen === "" ? `${scope}:ip:${address(env)}` : `${scope}:key:${keyText(chosen)}`;
    // A client may choose its key, and with it how much a store keeps.
    return key.length > MAX_KEY_LENGTH ? `#${bytesToHex(sha256(toBytes(key)))}` : key;
  };
}

function keyText(chosen: unknown): string {
  if (typeof chosen === "string" || typeof chosen === "number") return String(chosen);
  throw new TypeError(`rateLimit: key() gave ${kindOf(chosen)}; it must give a string, a number or undefined`);
}

/** One IPv6 subscriber has a whole /64 to choose addresses from (RFC 4291 §2.5.4). */
function network(text: string): string {
  if (!text.includes(":") || !ipaddr.IPv6.isValid(text)) return text;
  const address = ipaddr.IPv6.parse(text);
  if (address.isIPv4MappedAddress()) return address.toIPv4Address().toString();
  const groups = address.parts.slice(0, 4).map((group) => group.toString(16));
  return `${groups.join(":")}::/64`;
}
