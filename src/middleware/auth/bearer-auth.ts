import { chain } from "../../protocol/app.ts";
import { checkApp, checkOptionNames } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise } from "../../protocol/types.ts";
import { type AuthSecret, secretReader } from "../shared/secret.ts";
import { credentialsFor, matchesSecret, realmParameter, unauthorized } from "./credentials.ts";

/** Options of `bearerAuth`. Give either `token` or `verify`. */
export interface BearerAuthOptions {
  /** Named in the challenge. Default: `Restricted`. */
  realm?: string;
  /** The token to accept, or several while you rotate them. Compared in constant time. */
  token?: AuthSecret | readonly AuthSecret[];
  /** Accepts a token by returning `true`, or the name of its owner, which becomes `REMOTE_USER`. */
  verify?: (token: string, env: Env) => MaybePromise<boolean | string | null | undefined>;
}

/**
 * Requires a token in `authorization: Bearer …` (RFC 6750).
 *
 * @example builder.use(bearerAuth, { token: (env) => env["fetch.bindings"].API_TOKEN })
 */
export function bearerAuth(app: App<{ REMOTE_USER?: string }>, options: BearerAuthOptions): App {
  checkApp("bearerAuth", app);
  // The usual check would quote what is most likely the token.
  if (typeof options === "string" || Array.isArray(options)) throw new TypeError("bearerAuth: give it as { token }");
  checkOptionNames("bearerAuth", options, "realm", "token", "verify");
  const { realm = "Restricted", token, verify } = options;
  if (verify !== undefined && (typeof verify !== "function" || token !== undefined)) {
    throw new TypeError("bearerAuth: give either token or verify(token, env)");
  }
  const accepts = verify ?? verifierOf([token].flat());
  const challenge = `Bearer ${realmParameter("bearerAuth", realm)}`;

  return (env) => {
    const given = credentialsFor("bearer", env);
    // §3.1: a client that didn't try this scheme gets no error code.
    if (given === undefined) return unauthorized(env, challenge);
    // Real tokens go beyond §2.1's alphabet ("12|abc", "id:key"), so only the count of words is checked.
    if (!/^\S+$/.test(given)) {
      return refuse(env, 400, 'the authorization header must be "Bearer", then one token\n', {
        headers: { "www-authenticate": `${challenge}, error="invalid_request"` },
      });
    }
    return chain(accepts(given, env), (accepted) => {
      if (!accepted) return unauthorized(env, `${challenge}, error="invalid_token"`);
      if (typeof accepted === "string") env.REMOTE_USER = accepted;
      return app(env as Env & { REMOTE_USER?: string });
    });
  };
}

function verifierOf(tokens: (AuthSecret | undefined)[]): NonNullable<BearerAuthOptions["verify"]> {
  if (tokens.length === 0) throw new TypeError("bearerAuth: token is an empty list; give at least one");
  const readers = tokens.map((token) => secretReader("bearerAuth: token", token));
  return (given, env) => readers.map((read) => matchesSecret(given, read(env))).includes(true);
}
