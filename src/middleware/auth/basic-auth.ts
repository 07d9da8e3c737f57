import { chain } from "../../protocol/app.ts";
import { isAscii } from "../../protocol/bytes.ts";
import { checkApp, checkOptionNames } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise } from "../../protocol/types.ts";
import { type AuthSecret, secretReader } from "../shared/secret.ts";
import { credentialsFor, matchesSecret, realmParameter, unauthorized } from "./credentials.ts";

/** Options of `basicAuth`. Give either `verify` or `users`. */
export interface BasicAuthOptions {
  /** The name under which a browser remembers the login. Default: `Restricted`. */
  realm?: string;
  /** Says whether a login is right. Compare passwords with `secureCompare` or a password hash, not with `===`. */
  verify?: (user: string, password: string, env: Env) => MaybePromise<boolean>;
  /** Passwords by user name, compared in constant time. */
  users?: Readonly<Record<string, AuthSecret>>;
}

/**
 * HTTP Basic authentication (RFC 7617). It sets `REMOTE_USER`. The password travels readable, so serve over https.
 *
 * @example builder.use(basicAuth, { realm: "Admin", users: { ana: (env) => env["fetch.bindings"].ANA_PASSWORD } })
 */
export function basicAuth(app: App<{ REMOTE_USER: string }>, options: BasicAuthOptions): App {
  checkApp("basicAuth", app);
  checkOptionNames("basicAuth", options, "realm", "verify", "users");
  const { realm = "Restricted", verify, users } = options;
  const accepts = users ? verifierOf(users) : verify;
  if (typeof accepts !== "function" || (users && verify)) {
    throw new TypeError("basicAuth: give either verify(user, password, env) or users");
  }
  const challenge = `Basic ${realmParameter("basicAuth", realm)}, charset="UTF-8"`;

  return (env) => {
    const credentials = credentialsFor("basic", env);
    if (credentials === undefined) return unauthorized(env, challenge);
    const login = decodeLogin(credentials);
    const colon = login.indexOf(":");
    if (colon < 0) return refuse(env, 400, 'the authorization header must be "Basic", then user:password in base64\n');
    const user = login.slice(0, colon);
    return chain(accepts(user, login.slice(colon + 1), env), (accepted) => {
      if (!accepted) return unauthorized(env, challenge);
      env.REMOTE_USER = user;
      return app(env as Env & { REMOTE_USER: string });
    });
  };
}
basicAuth.provides = ["REMOTE_USER"];

function verifierOf(users: Readonly<Record<string, AuthSecret>>): NonNullable<BasicAuthOptions["verify"]> {
  if (typeof users !== "object" || Symbol.iterator in users) {
    throw new TypeError('basicAuth: users is an object of passwords by name, such as { ana: "…" }');
  }
  const passwords = new Map(
    Object.entries(users).map(([user, secret]) => [user, secretReader(`basicAuth: the password of ${user}`, secret)]),
  );
  return (user, password, env) => {
    const expected = passwords.get(user)?.(env);
    // An unknown user's guess is compared too, so that the time taken doesn't tell who exists.
    return matchesSecret(password, expected ?? password) && expected !== undefined;
  };
}

/** Browsers send UTF-8. Some clients, such as Python's requests, send Latin-1. Bad base64 gives "". */
function decodeLogin(base64: string): string {
  let latin1 = "";
  try {
    latin1 = atob(base64);
    if (isAscii(latin1)) return latin1;
    const bytes = Uint8Array.from(latin1, (character) => character.charCodeAt(0));
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return latin1;
  }
}
