import { headerOfKey, keyOfHeader } from "../protocol/env-keys.ts";
import { consoleErrors } from "../protocol/errors.ts";
import type { Env } from "../protocol/types.ts";
import type { Switch } from "../protocol/upgrade.ts";
import type { Exchange } from "./exchange.ts";
import { openInput } from "./request-body.ts";
import type { Target } from "./target.ts";

type Entries = Record<string | symbol, unknown>;

/** The keys that cost something to make, and that most requests never read. */
const ON_DEMAND = /* @__PURE__ */ new Map<string, (exchange: Exchange) => unknown>([
  ["SERVER_PROTOCOL", (exchange) => exchange.protocol?.() ?? "HTTP/1.1"],
  ["REMOTE_ADDR", (exchange) => exchange.address?.()],
  ["rack.input", (exchange) => (exchange.input = openInput(exchange))],
  ["rack.response_finished", (exchange) => (exchange.finishedCallbacks ??= [])],
  ["fetch.upgrade", (exchange) => (upgrade: Switch) => (exchange.upgrade = upgrade)],
  ["fetch.request", (exchange) => exchange.request()],
  [
    "fetch.wait_until",
    (exchange) => {
      const waitUntil: WaitUntil = (promise) => exchange.waitUntil(promise);
      waitUntil[EXCHANGE] = exchange;
      return waitUntil;
    },
  ],
]);

/** An exchange rides on its `fetch.wait_until`, which the copies of an env share. A WeakMap costs the collector more. */
const EXCHANGE: unique symbol = /* @__PURE__ */ Symbol();
type WaitUntil = Env["fetch.wait_until"] & { [EXCHANGE]?: Exchange };

/** The exchange behind an env, unless a layer has put another request or host in its place. */
export function exchangeOf(env: Env): Exchange | undefined {
  const exchange = (env["fetch.wait_until"] as WaitUntil | undefined)?.[EXCHANGE];
  const unasked = env === exchange?.env && exchange.written && !("fetch.request" in exchange.written);
  return unasked || env["fetch.request"] === exchange?.request() ? exchange : undefined;
}

/** Reads every request header into the env. Deno and Bun forget them once the request is answered or upgraded. */
export function keepHeaders(env: Env): void {
  Object.keys(env);
}

/** `(key) => env[key]`, for a layer that reads many keys of each request. On V8 the Proxy costs more than the read. */
export function readerOf(env: Env): <Key extends keyof Env>(key: Key) => Env[Key] {
  const exchange = (env["fetch.wait_until"] as WaitUntil | undefined)?.[EXCHANGE];
  const entries = exchange?.env === env && exchange.written;
  return (key) => (entries ? read(exchange, entries, key as string) : env[key]) as never;
}

/** One key of an env whose `entries` may not be filled in yet. */
function read(exchange: Exchange, entries: Entries, key: string | symbol): unknown {
  const held = entries[key];
  if (held !== undefined || !exchange.written || typeof key !== "string" || key in entries) return held;
  const header = headerOfKey(key);
  if (header) return exchange.header(header);
  const made = ON_DEMAND.get(key)?.(exchange);
  if (made !== undefined) entries[key] = made;
  return made;
}

/** Consoles look past a Proxy at its target, but they all honour this hook. */
const INSPECT = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

/**
 * Makes a partly filled object act as the whole env. Reading one key fetches that key; whatever could notice the
 * difference (listing, deleting, freezing) fills in the rest first.
 */
class LazyKeys implements ProxyHandler<Entries> {
  readonly #exchange: Exchange;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get(entries: Entries, key: string | symbol): unknown {
    return read(this.#exchange, entries, key);
  }

  set(entries: Entries, key: string | symbol, value: unknown, receiver: unknown): boolean {
    if (key === "rack.response_finished") this.#exchange.finishedCallbacks = value as Env[typeof key];
    if (!this.#exchange.written || receiver !== this.#exchange.env) return Reflect.set(entries, key, value, receiver);
    entries[key] = value;
    return true;
  }

  has(entries: Entries, key: string | symbol): boolean {
    return key in entries || this.get(entries, key) !== undefined;
  }

  ownKeys(entries: Entries): (string | symbol)[] {
    return Reflect.ownKeys(this.#fill(entries));
  }

  getOwnPropertyDescriptor(entries: Entries, key: string | symbol): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.#fill(entries), key);
  }

  deleteProperty(entries: Entries, key: string | symbol): boolean {
    return Reflect.deleteProperty(this.#fill(entries), key);
  }

  preventExtensions(entries: Entries): boolean {
    return Reflect.preventExtensions(this.#fill(entries));
  }

  #fill(entries: Entries): Entries {
    if (!this.#exchange.written) return entries;
    for (const key of [...ON_DEMAND.keys(), ...Array.from(this.#exchange.headerNames(), keyOfHeader)]) {
      const value = key && this.get(entries, key);
      if (key && value !== undefined) entries[key] = value;
    }
    delete entries[INSPECT];
    this.#exchange.written = undefined;
    return entries;
  }
}

function inspect(this: Entries): Entries {
  const { [INSPECT]: _hook, ...entries } = { ...this };
  return entries;
}

export function createEnv(exchange: Exchange, { scheme, authority, path, query }: Target): Env {
  const entries: Entries = {
    REQUEST_METHOD: exchange.method,
    SCRIPT_NAME: "",
    PATH_INFO: path,
    QUERY_STRING: query,
    SERVER_NAME: authority.name,
    SERVER_PORT: authority.port ?? (scheme === "https" ? "443" : "80"),
    HTTP_HOST: authority.host,
    "rack.url_scheme": scheme,
    "rack.errors": consoleErrors,
    "fetch.bindings": exchange.bindings,
    [INSPECT]: inspect,
  };
  exchange.written = entries as Partial<Env>;
  exchange.env = new Proxy(entries, new LazyKeys(exchange)) as unknown as Env;
  return exchange.env;
}
