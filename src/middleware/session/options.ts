import { kindOf, toBytes } from "../../protocol/bytes.ts";
import { TOKEN } from "../../protocol/headers.ts";
import { checkBooleanOption, checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { Env } from "../../protocol/types.ts";
import type { SessionStore } from "../../stores/store.ts";
import { KEY_BYTES } from "./encryption.ts";

/** One secret or a list of them. A function may give whatever a binding holds: its result is checked on each request. */
export type SessionSecrets =
  string | Uint8Array | ((env: Env) => unknown) | readonly (string | Uint8Array | ((env: Env) => unknown))[];

/** Options of `session`. */
export interface SessionOptions {
  /** At least 32 random bytes each. The first encrypts, and all decrypt. Required unless there is a `store`. */
  secrets?: SessionSecrets | undefined;
  /** Keeps sessions on the server, and only an id in the cookie. Default: none. */
  store?: SessionStore | undefined;
  /** The cookie's name. Default: `rack.session`. */
  key?: string | undefined;
  /** Seconds after its last save at which a session ends. Use renews it. Default: 14 days. */
  expireAfter?: number | undefined;
  /** `false` leaves out `max-age`, so that the browser drops the cookie when it closes. Default: `true`. */
  persistent?: boolean | undefined;
  /** Default: `/`. */
  path?: string | undefined;
  /** Default: none, so that subdomains don't get the cookie. */
  domain?: string | undefined;
  /** Default: `true` over https, and wherever browsers demand it for the other options. */
  secure?: boolean | undefined;
  /** Default: `true`. */
  httpOnly?: boolean | undefined;
  /** Default: `lax`. */
  sameSite?: "strict" | "lax" | "none" | undefined;
  /** Default: `false`. */
  partitioned?: boolean | undefined;
}

const SWITCHES = ["persistent", "secure", "httpOnly", "partitioned"] as const;
const OTHERS = ["secrets", "store", "key", "expireAfter", "path", "domain", "sameSite"] as const;
const STORE_METHODS = ["read", "create", "update", "destroy"] as const;
const CURE = "make one with `openssl rand -base64 48`";

export function checkOptions(options: SessionOptions): void {
  // The usual error would print the secret.
  if ([options].flat().some((item) => typeof item === "string")) {
    throw new TypeError("session: the options must be an object, such as { secrets }");
  }
  checkOptionNames("session", options, ...OTHERS, ...SWITCHES);
  const { expireAfter = 1, secrets, store } = options;
  const check = (name: keyof SessionOptions, valid: boolean, wanted: string) =>
    checkOption(`session: ${name}`, options[name], options[name] === undefined || valid, wanted);
  const checkText = (name: keyof SessionOptions, pattern: RegExp, wanted: string) =>
    check(name, typeof options[name] === "string" && pattern.test(options[name]), wanted);

  for (const name of SWITCHES) if (options[name] !== undefined) checkBooleanOption(`session: ${name}`, options[name]);
  checkText("key", TOKEN, 'a cookie\'s name, such as "app.session"');
  checkText("path", /^\/[!-:<-~]*$/, 'a percent-encoded path, such as "/app"');
  checkText("domain", /^[\w.-]+$/, 'a domain alone, such as "example.com"');
  checkText("sameSite", /^(?:strict|lax|none)$/i, '"strict", "lax" or "none"');
  check("expireAfter", Number.isSafeInteger(expireAfter) && expireAfter > 0, "a whole number of seconds, 1 or more");
  const isStore = STORE_METHODS.every((method) => typeof store?.[method] === "function");
  check("store", isStore, "a session store, such as memoryStore()");
  // A store needs no secret, but a bad one should not wait to be found until the store is taken away.
  if (store && secrets !== undefined) resolveSecrets(secrets);
}

/** Checks now the secrets that are known now, and the others on each request. The result is never empty. */
export function resolveSecrets(secrets: SessionSecrets | undefined): (env: Env) => Uint8Array[] {
  const given = [secrets].flat();
  if (given.some((secret) => typeof secret === "function")) {
    for (const [index, secret] of given.entries()) if (typeof secret !== "function") checkSecret(secret, index);
    return (env) => checkSecrets(given.flatMap((secret) => (typeof secret === "function" ? secret(env) : secret)));
  }
  const fixed = checkSecrets(given);
  return () => fixed;
}

function checkSecrets(secrets: unknown[]): Uint8Array[] {
  if (secrets.length === 0) throw new TypeError(`session: secrets is empty; ${CURE}`);
  return secrets.map(checkSecret);
}

function checkSecret(secret: unknown, index: number): Uint8Array {
  if (secret == null) throw new TypeError(`session: secrets[${index}] is missing; ${CURE}`);
  if (typeof secret !== "string" && !(secret instanceof Uint8Array)) {
    throw new TypeError(`session: secrets[${index}] must be a string or a Uint8Array, not ${kindOf(secret)}`);
  }
  const bytes = toBytes(secret);
  if (bytes.length < KEY_BYTES) {
    throw new TypeError(`session: secrets[${index}] has ${bytes.length} bytes; it needs at least ${KEY_BYTES}`);
  }
  return bytes;
}
