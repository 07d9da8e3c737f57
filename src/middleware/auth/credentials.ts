import { secureCompare } from "../../http/secure-compare.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { checkOption } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { Env, MaybePromise, Triple } from "../../protocol/types.ts";

/** A secret, or a function that finds it for each request, as a Worker must: its secrets are bindings. */
export type AuthSecret = string | ((env: Env) => unknown);

/** Checks a secret when the stack is built or, for a function, at each use. An unset one never lets anybody in. */
export function secretReader(label: string, secret: AuthSecret | undefined): (env: Env) => string {
  const checked = (value: unknown): string => {
    if (typeof value === "string" && value !== "") return value;
    if (value instanceof Promise) throw new TypeError(`${label} is a promise; its function must return the string`);
    throw new TypeError(`${label} is missing or empty; give a string, or a function of env that returns one`);
  };
  if (typeof secret === "function") return (env) => checked(secret(env));
  const value = checked(secret);
  return () => value;
}

/** `secureCompare` without its early return: a guess of the wrong length is compared too, with itself. */
export function matchesSecret(guess: string, secret: string): boolean {
  const given = toBytes(guess);
  const expected = toBytes(secret);
  const sameLength = given.length === expected.length;
  return secureCompare(given, sameLength ? expected : given) && sameLength;
}

/**
 * What follows the scheme in the `authorization` header (RFC 9110 §11.4). Another scheme counts as no header: browsers
 * volunteer the login of a neighbouring path, and only a challenge makes them switch.
 */
export function credentialsFor(scheme: "basic" | "bearer" | "digest", env: Env): string | undefined {
  const header = env.HTTP_AUTHORIZATION ?? "";
  const space = header.indexOf(" ");
  const end = space < 0 ? header.length : space;
  return header.slice(0, end).toLowerCase() === scheme ? header.slice(end).trim() : undefined;
}

/** The `realm` parameter of a challenge. */
export function realmParameter(owner: string, realm: string): string {
  const valid = typeof realm === "string" && !/\p{Cc}/u.test(realm);
  checkOption(`${owner}: realm`, realm, valid, 'one line of text, such as "Admin"');
  return `realm="${realm.replace(/["\\]/g, "\\$&")}"`;
}

export function unauthorized(env: Env, challenge: string | string[]): MaybePromise<Triple> {
  return refuse(env, 401, "Unauthorized\n", { headers: { "www-authenticate": challenge } });
}
