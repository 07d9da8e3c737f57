import { hmac } from "@noble/hashes/hmac.js";
import { md5 } from "@noble/hashes/legacy.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, randomBytes } from "@noble/hashes/utils.js";
import { secureCompare } from "../../http/secure-compare.ts";
import { chain } from "../../protocol/app.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { checkApp, checkOption, checkOptionNames } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";
import { type AuthSecret, secretReader } from "../shared/secret.ts";
import { credentialsFor, realmParameter, unauthorized } from "./credentials.ts";
import { type DigestAnswer, namesRequest, parseAnswer } from "./digest-answer.ts";

/** A hash function that Digest authentication can use. */
export type DigestAlgorithm = "SHA-256" | "MD5";

const ALGORITHMS: readonly DigestAlgorithm[] = ["SHA-256", "MD5"];

/** Options of `digestAuth`. Give `secret`, and either `password` or `hash`. */
export interface DigestAuthOptions {
  /** Part of every hash, so changing it voids stored ones. Default: `Restricted`. */
  realm?: string;
  /** Signs nonces. Make it long and random, and the same in every process that serves the realm. */
  secret: AuthSecret;
  /** A user's password, or nothing for an unknown user. */
  password?: (user: string, env: Env) => MaybePromise<string | null | undefined>;
  /** A user's stored `digestHash`, or nothing for an unknown user. */
  hash?: (user: string, algorithm: DigestAlgorithm, env: Env) => MaybePromise<string | null | undefined>;
  /** What is offered and accepted, best first. Default: `["SHA-256", "MD5"]`. */
  algorithms?: readonly DigestAlgorithm[];
  /** How long a nonce lasts, which is how long a captured request can be replayed. Default: 300. */
  nonceSeconds?: number;
}

/**
 * HTTP Digest authentication (RFC 7616) with `qop=auth`. It sets `REMOTE_USER`. It keeps no state, so a captured
 * request can be repeated, with the same method and URL, until its nonce expires.
 *
 * @example builder.use(digestAuth, { realm: "Admin", secret, password: (user) => passwords.get(user) })
 */
export function digestAuth(app: App<{ REMOTE_USER: string }>, options: DigestAuthOptions): App {
  checkApp("digestAuth", app);
  const { realm, secret, password, hash, algorithms, nonceSeconds } = checkOptions(options);
  const secretOf = secretReader("digestAuth: secret", secret);
  const opening = `Digest ${realmParameter("digestAuth", realm)}, qop="auth", charset=UTF-8`;

  // Fetch joins the challenges into one line, which many clients read as one challenge; so they share a nonce.
  const challenge = (env: Env, stale = false): MaybePromise<Triple> => {
    const rest = `nonce="${issueNonce(realm, secretOf(env), nonceSeconds)}"${stale ? ", stale=true" : ""}`;
    return unauthorized(
      env,
      algorithms.map((algorithm) => `${opening}, algorithm=${algorithm}, ${rest}`),
    );
  };

  return (env) => {
    const credentials = credentialsFor("digest", env);
    if (credentials === undefined) return challenge(env);
    const answer = parseAnswer(credentials);
    if (typeof answer === "string") return refuse(env, 400, `the authorization header ${answer}\n`);
    if (!namesRequest(answer.uri, env))
      return refuse(env, 400, "the authorization header's uri is not this request's\n");
    const algorithm = algorithms.find((offered) => offered === answer.algorithm);
    if (!algorithm || answer.realm !== realm) return challenge(env);

    const user = answer.username;
    return chain(hash ? hash(user, algorithm, env) : password?.(user, env), (found) => {
      // An unknown user costs the same hashing, so that the time taken doesn't tell who exists.
      const known = typeof found === "string" && !(hash && found === "");
      const stored = known ? found : "";
      const key = hash ? stored.toLowerCase() : hashFields(algorithm, user, realm, stored);
      if (!provesKey(answer, algorithm, key, env) || !known) return challenge(env);
      if (!isFreshNonce(answer.nonce, realm, secretOf(env))) return challenge(env, true);
      env.REMOTE_USER = user;
      return app(env as Env & { REMOTE_USER: string });
    });
  };
}
digestAuth.provides = ["REMOTE_USER"];

/** RFC 7616 §3.4.1. */
function provesKey(answer: DigestAnswer, algorithm: DigestAlgorithm, key: string, env: Env): boolean {
  // The client signed the method that it sent, whatever an override or an include has made of it.
  const request = hashFields(algorithm, env["fetch.request"].method, answer.uri);
  const expected = hashFields(algorithm, key, answer.nonce, answer.nc, answer.cnonce, answer.qop, request);
  return secureCompare(answer.response.toLowerCase(), expected);
}

function checkOptions(options: DigestAuthOptions) {
  checkOptionNames("digestAuth", options, "realm", "secret", "password", "hash", "algorithms", "nonceSeconds");
  const { realm = "Restricted", secret, password, hash, algorithms = ALGORITHMS, nonceSeconds = 300 } = options;
  if (typeof (password ?? hash) !== "function" || (password && hash)) {
    throw new TypeError("digestAuth: give either password(user, env) or hash(user, algorithm, env)");
  }
  const known = Array.isArray(algorithms) && algorithms.length > 0 && algorithms.every((it) => ALGORITHMS.includes(it));
  checkOption("digestAuth: algorithms", algorithms, known, 'an array of "SHA-256", "MD5" or both');
  checkOption("digestAuth: nonceSeconds", nonceSeconds, Number.isFinite(nonceSeconds) && nonceSeconds > 0, "over 0");
  return { realm, secret, password, hash, algorithms: [...algorithms] as DigestAlgorithm[], nonceSeconds };
}

/** RFC 7616's H, over fields joined by colons. Web Crypto has no MD5, and would make every request asynchronous. */
function hashFields(algorithm: DigestAlgorithm, ...fields: string[]): string {
  return bytesToHex((algorithm === "MD5" ? md5 : sha256)(toBytes(fields.join(":"))));
}

/**
 * What to store in place of a password, for the `hash` option of `digestAuth`. With MD5 it is what `htdigest` writes.
 *
 * @example digestHash({ user: "ana", realm: "Admin", password: "open sesame", algorithm: "SHA-256" })
 */
export function digestHash(login: {
  user: string;
  realm: string;
  password: string;
  algorithm: DigestAlgorithm;
}): string {
  const { user, realm, password, algorithm } = login;
  if (!ALGORITHMS.includes(algorithm) || [user, realm, password].some((field) => typeof field !== "string")) {
    throw new TypeError('digestHash: give user, realm and password as strings, and algorithm as "SHA-256" or "MD5"');
  }
  return hashFields(algorithm, user, realm, password);
}

// A nonce is "expiry.salt.signature". It carries its own proof, so any process with the secret can check it.

function signed(payload: string, realm: string, secret: string): string {
  // The label keeps these signatures apart from anything else that the same secret signs.
  const signature = hmac(sha256, toBytes(secret), toBytes(`digest nonce\n${realm}\n${payload}`));
  return `${payload}.${bytesToHex(signature.subarray(0, 16))}`;
}

function issueNonce(realm: string, secret: string, seconds: number): string {
  const expiry = Math.ceil(Date.now() + seconds * 1000).toString(36);
  return signed(`${expiry}.${bytesToHex(randomBytes(8))}`, realm, secret);
}

function isFreshNonce(nonce: string, realm: string, secret: string): boolean {
  const payload = nonce.slice(0, nonce.lastIndexOf("."));
  return secureCompare(nonce, signed(payload, realm, secret)) && Date.now() < Number.parseInt(payload, 36);
}
