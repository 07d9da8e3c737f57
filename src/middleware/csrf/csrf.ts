// How a request passes through `csrf`: GET, HEAD and OPTIONS go straight on. Any other must come from the site's own
// pages, and carry a token that matches the secret in its session (token.ts), in a header or in its form.

import { hostWithPort, isSecure } from "../../http/client.ts";
import { sentMethod } from "../../http/replay.ts";
import type { Session } from "../../http/session.ts";
import { chain, passingOn } from "../../protocol/app.ts";
import { keyOfHeader } from "../../protocol/env-keys.ts";
import { TOKEN } from "../../protocol/headers.ts";
import { checkApp, checkOption, checkOptionNames } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise } from "../../protocol/types.ts";
import { formToken, makeToken, secretIn, tokenMatches } from "./token.ts";

/** Options of `csrf`. */
export interface CsrfOptions {
  /** The form field that carries the token. Default: `authenticity_token`. */
  field?: string;
  /** The header that carries the token. It is looked at first. Default: `x-csrf-token`. */
  header?: string;
  /** Other origins whose pages may send requests, such as `https://app.example.com`. They need the token too. */
  origins?: readonly string[];
  /** Exempts a request from every check, as for a webhook that has a signature of its own. Default: none is. */
  skip?: (env: Env) => MaybePromise<boolean>;
}

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS"];
const FOREIGN = "the request comes from another origin; if that is to be trusted, add it to the origins option of csrf";
const NO_SESSION = "this session has been given no CSRF token; allow cookies, reload the page and try again";
const STALE = "the CSRF token is not this session's; reload the page and try again";

/**
 * Answers 403 to a request that may change something, unless it comes from the site's own pages and carries a token
 * from `env["rack.csrf_token"]()`. Of a WebSocket upgrade only the origin is checked. It goes after `session`.
 *
 * @example
 * builder.use(session, { secrets }).use(csrf).run((env) => {
 *   const field = `<input type="hidden" name="authenticity_token" value="${env["rack.csrf_token"]()}">`;
 *   return [200, { "content-type": "text/html" }, [`<form method="post">${field}<button>Save</button></form>`]];
 * });
 */
export function csrf(
  app: App<{ "rack.csrf_token": () => string }>,
  options: CsrfOptions = {},
): App<{ "rack.session": Session }> {
  checkApp("csrf", app);
  checkOptionNames("csrf", options, "field", "header", "origins", "skip");
  const { field = "authenticity_token", header = "x-csrf-token", origins = [], skip } = options;
  checkOption("csrf: field", field, typeof field === "string" && /^[^[\]]+$/.test(field), "a name without brackets");
  const isHeader = typeof header === "string" && TOKEN.test(header) && !header.includes("_");
  checkOption("csrf: header", header, isHeader, "a header's name, without underscores");
  const areOrigins = Array.isArray(origins) && origins.every(isOrigin);
  checkOption("csrf: origins", origins, areOrigins, 'a list such as ["https://app.example.com"], with no paths or *');
  checkOption("csrf: skip", skip, skip === undefined || typeof skip === "function", "a function of env");
  const headerKey = keyOfHeader(header) as `HTTP_${string}`;
  const missing = `the CSRF token is missing; send it in the ${field} field or the ${header} header`;

  function objection(env: Env, session: Session, safe: boolean): MaybePromise<string | undefined> {
    const source = sourceOf(env, origins);
    if (source === "foreign") return FOREIGN;
    // An upgrade has no token to make up for a withheld origin.
    if (safe) return source === "withheld" ? FOREIGN : undefined;
    const secret = secretIn(session);
    // Without a secret no token can match, so the body is not worth reading.
    if (!secret) return NO_SESSION;
    return chain(env[headerKey] || formToken(env, field), (token) => {
      if (!token) return missing;
      return tokenMatches(token, secret) ? undefined : STALE;
    });
  }

  return passingOn(app, (env) => {
    const session = env["rack.session"];
    if (!session) throw new TypeError('csrf needs env["rack.session"]; use session before it');
    env["rack.csrf_token"] = () => makeToken(session);
    const pass = () => app(env as typeof env & { "rack.csrf_token": () => string });
    const safe = SAFE_METHODS.includes(env.REQUEST_METHOD) && SAFE_METHODS.includes(sentMethod(env));
    if (safe && !env.HTTP_UPGRADE?.toLowerCase().includes("websocket")) return pass();
    const verdict = chain(skip?.(env), (skipped) => (skipped === true ? undefined : objection(env, session, safe)));
    return chain(verdict, (reason) => (reason ? refuse(env, 403, `Forbidden: ${reason}`) : pass()));
  });
}

csrf.provides = ["rack.csrf_token"];
csrf.needs = ["rack.session"];

/** Where a browser says that a request comes from. Other clients say nothing, and a page may withhold its origin. */
function sourceOf(env: Env, trusted: readonly string[]): "ours" | "foreign" | "unsaid" | "withheld" {
  const origin = env.HTTP_ORIGIN;
  if (origin && trusted.includes(origin)) return "ours";
  // The browser's own verdict holds even behind a proxy that rewrites the host. `none` is the user's own doing.
  const site = env.HTTP_SEC_FETCH_SITE;
  if (site) return site === "same-origin" || site === "none" ? "ours" : "foreign";
  if (!origin) return "unsaid";
  if (origin === "null") return "withheld";
  const host = hostWithPort(env).toLowerCase();
  // TLS may have ended at a proxy that doesn't say so. The reverse, an http page posting to https, is never ours.
  return origin === `https://${host}` || (origin === `http://${host}` && !isSecure(env)) ? "ours" : "foreign";
}

/** Whether the text is an origin as browsers send it. The scheme may be an app's or an extension's. */
function isOrigin(text: unknown): boolean {
  if (typeof text !== "string" || text.includes("*") || !URL.canParse(text)) return false;
  const { protocol, host } = new URL(text);
  return text === `${protocol}//${host}`;
}
