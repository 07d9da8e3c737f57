import { secureCompare } from "../../http/secure-compare.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { checkOption } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { Env, MaybePromise, Triple } from "../../protocol/types.ts";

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
