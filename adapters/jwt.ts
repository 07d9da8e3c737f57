import { createRemoteJWKSet, errors, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { bearerAuth } from "../src/middleware/auth/bearer-auth.ts";
import { type AuthSecret, secretReader } from "../src/middleware/shared/secret.ts";
import { rescue } from "../src/protocol/app.ts";
import { toBytes } from "../src/protocol/bytes.ts";
import { logError } from "../src/protocol/errors.ts";
import { checkApp, checkOption, checkOptionNames, checkWholeOption } from "../src/protocol/options.ts";
import { refuse } from "../src/protocol/refusal.ts";
import type { App, Env, MaybePromise } from "../src/protocol/types.ts";

/** What a verified token says (RFC 7519 §4.1), at `env["rack.jwt"]`. */
export interface JwtClaims {
  iss?: string;
  sub?: string;
  aud?: string | string[];
  exp?: number;
  nbf?: number;
  iat?: number;
  jti?: string;
  [claim: string]: unknown;
}

/** Options of `jwt`. Give either `secret` or `jwksUrl`. Each text may be a function of the env, to read a binding. */
export interface JwtOptions {
  /** The shared key of at least 32 bytes, or several while you rotate them. */
  secret?: AuthSecret | readonly AuthSecret[];
  /** Where the issuer publishes its public keys. */
  jwksUrl?: AuthSecret;
  /** The `iss` to accept, or several. Default: any. */
  issuer?: AuthSecret | readonly AuthSecret[];
  /** The `aud` to accept, or several. Default: any. */
  audience?: AuthSecret | readonly AuthSecret[];
  /** Default: HS256, HS384 and HS512 with `secret`; with `jwksUrl`, those that suit the published keys. */
  algorithms?: readonly string[];
  /** How far the issuer's clock may be from this one. Default: 5. */
  clockSeconds?: number;
  /** A last check of a valid token, such as against a list of revoked ones. It accepts by returning `true`. */
  verify?: (claims: JwtClaims, env: Env) => MaybePromise<boolean>;
  /** Named in the challenge. Default: `Restricted`. */
  realm?: string;
}

type Key = Uint8Array | CryptoKey | JWTVerifyGetKey;

/** RFC 7518 §3.2: a shorter key can be guessed offline from one token. */
const MIN_SECRET_BYTES = 32;
/** A `jwksUrl` function may give each tenant its own URL. */
const MAX_KEY_SETS = 100;

class KeysUnavailable extends Error {
  override name = "KeysUnavailable";
}

/**
 * Requires a signed JSON Web Token in `authorization: Bearer …`. Its claims are at `env["rack.jwt"]`, and its `sub` is
 * `REMOTE_USER`. A bad token gets 401; when the keys can't be fetched the answer is 503, so that clients keep theirs.
 *
 * @example builder.use(jwt<{ scope: string }>, { jwksUrl: "https://id.example.com/jwks.json", audience: "notes" })
 */
export function jwt<Claims = unknown>(
  app: App<{ "rack.jwt": JwtClaims & Claims; REMOTE_USER?: string }>,
  options: JwtOptions,
): App {
  checkApp("jwt", app);
  // The usual check would quote what is most likely the secret.
  if (typeof options === "string" || Array.isArray(options)) throw new TypeError("jwt: give it as { secret }");
  const names = ["secret", "jwksUrl", "issuer", "audience", "algorithms", "clockSeconds", "verify", "realm"] as const;
  checkOptionNames("jwt", options, ...names);
  const { verify, realm } = options;
  checkOption("jwt: verify", verify, verify === undefined || typeof verify === "function", "a function");
  if ("secret" in options === "jwksUrl" in options) throw new TypeError("jwt: give either secret or jwksUrl");
  const keysOf = "secret" in options ? sharedKeys(options) : publishedKeys(options.jwksUrl);
  const checksOf = checks(options);

  async function accept(token: string, env: Env): Promise<string | boolean> {
    const claims = await claimsOf(token, keysOf(env), checksOf(env));
    if (!claims || (verify && (await verify(claims, env)) !== true)) return false;
    env["rack.jwt"] = claims;
    return (typeof claims.sub === "string" && claims.sub) || true;
  }

  const guarded = bearerAuth(app as App, { realm, verify: accept });
  return (env) =>
    rescue(
      () => guarded(env),
      (error) => {
        if (!(error instanceof KeysUnavailable)) throw error;
        logError(env, error);
        const message = "Service Unavailable: tokens can't be checked; try again shortly\n";
        return refuse(env, 503, message, { headers: { "retry-after": "5" } });
      },
    );
}
jwt.provides = ["rack.jwt"];

/** The claims, if the token is valid under one of the keys. */
async function claimsOf(
  token: string,
  keys: Iterable<Key> | AsyncIterable<Key>,
  checks: JWTVerifyOptions,
): Promise<JwtClaims | undefined> {
  for await (const key of keys) {
    try {
      return (await jwtVerify(token, key as JWTVerifyGetKey, checks)).payload;
    } catch (error) {
      // A token without a `kid` fits several published keys, which the error lists.
      if (error instanceof errors.JWKSMultipleMatchingKeys) return claimsOf(token, error, checks);
      if (!(error instanceof errors.JOSEError)) throw error;
    }
  }
  return undefined;
}

/** An option that is named must be set: an unset variable would otherwise turn its check off. */
function texts(options: JwtOptions, name: "secret" | "issuer" | "audience"): ((env: Env) => string)[] | undefined {
  if (!(name in options)) return undefined;
  const given = [options[name]].flat();
  checkOption(`jwt: ${name}`, given, given.length > 0, "at least one value");
  return given.map((text) => secretReader(`jwt: ${name}`, text));
}

function checks(options: JwtOptions): (env: Env) => JWTVerifyOptions {
  const hmac = "secret" in options;
  const { algorithms = hmac ? ["HS256", "HS384", "HS512"] : undefined, clockSeconds = 5 } = options;
  const suits = (name: unknown): boolean => typeof name === "string" && name.startsWith("HS") === hmac;
  const valid =
    algorithms === undefined || (Array.isArray(algorithms) && algorithms.length > 0 && algorithms.every(suits));
  checkOption("jwt: algorithms", algorithms, valid, `a list such as ["${hmac ? "HS256" : "RS256"}"]`);
  checkWholeOption("jwt: clockSeconds", clockSeconds, 0);
  const issuers = texts(options, "issuer");
  const audiences = texts(options, "audience");
  return (env) => ({
    algorithms: algorithms as string[] | undefined,
    clockTolerance: clockSeconds,
    issuer: issuers?.map((read) => read(env)),
    audience: audiences?.map((read) => read(env)),
  });
}

function sharedKeys(options: JwtOptions): (env: Env) => Key[] {
  const keyOf = (secret: string): Uint8Array => {
    const key = toBytes(secret);
    if (key.length >= MIN_SECRET_BYTES) return key;
    throw new TypeError(`jwt: secret has ${key.length} bytes; it needs at least ${MIN_SECRET_BYTES}`);
  };
  const readers = texts(options, "secret") ?? [];
  for (const secret of [options.secret].flat()) if (typeof secret === "string") keyOf(secret);
  return (env) => readers.map((read) => keyOf(read(env)));
}

function publishedKeys(jwksUrl: AuthSecret | undefined): (env: Env) => Key[] {
  const read = secretReader("jwt: jwksUrl", jwksUrl);
  const sets = new Map<string, Key>();
  const setAt = (url: string): Key => {
    const set = sets.get(url) ?? keySet(url);
    if (!sets.has(url) && sets.size === MAX_KEY_SETS) sets.clear();
    sets.set(url, set);
    return set;
  };
  if (typeof jwksUrl === "string") setAt(jwksUrl);
  return (env) => [setAt(read(env))];
}

function keySet(url: string): JWTVerifyGetKey {
  checkOption("jwt: jwksUrl", url, /^https?:\/\//.test(url) && URL.canParse(url), "an http(s) URL");
  const remote = createRemoteJWKSet(new URL(url));
  const tokenFaults = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JOSENotSupported];
  return async (header, token) => {
    try {
      return await remote(header, token);
    } catch (cause) {
      if (tokenFaults.some((fault) => cause instanceof fault)) throw cause;
      throw new KeysUnavailable(`jwt: can't get the keys at ${url}`, { cause });
    }
  };
}
