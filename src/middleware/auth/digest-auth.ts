import { secureCompare } from "../../http/secure-compare.ts";
import { chain, plainText } from "../../protocol/app.ts";
import { checkApp, checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";
import { type AuthSecret, credentialsFor, realmParameter, secretReader, unauthorized } from "./credentials.ts";
import { type DigestAnswer, namesRequest, parseAnswer } from "./digest-answer.ts";
import { ALGORITHMS, type DigestAlgorithm, hashFields } from "./digest-hash.ts";
import { isFreshNonce, issueNonce } from "./digest-nonce.ts";

/** Give `secret`, and either `password` or `hash`. */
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
  const challenge = (env: Env, stale = false): Triple => {
    const rest = `nonce="${issueNonce(realm, secretOf(env), nonceSeconds)}"${stale ? ", stale=true" : ""}`;
    return unauthorized(algorithms.map((algorithm) => `${opening}, algorithm=${algorithm}, ${rest}`));
  };

  return (env) => {
    const credentials = credentialsFor("digest", env);
    if (credentials === undefined) return challenge(env);
    const answer = parseAnswer(credentials);
    if (typeof answer === "string") return plainText(400, `the authorization header ${answer}\n`);
    if (!namesRequest(answer.uri, env)) return plainText(400, "the authorization header's uri is not this request's\n");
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
