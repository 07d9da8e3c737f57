import { chain, givingOwn } from "../protocol/app.ts";
import { addVary, TOKEN } from "../protocol/headers.ts";
import { checkApp, checkBooleanOption, checkOption, checkOptionNames, checkWholeOption } from "../protocol/options.ts";
import type { App, Env, MaybePromise, ResponseHeaders, Triple } from "../protocol/types.ts";
import { afterEveryAnswer } from "./shared/every-answer.ts";

/** Decides whether `cors` allows an origin. */
export type OriginTest = (origin: string, env: Env) => MaybePromise<boolean>;

/** Options of `cors`. */
export interface CorsOptions {
  /** Whose pages may read the answers: `"*"`, origins such as `https://example.com`, or a test. Default: `"*"`. */
  origin?: string | readonly string[] | OriginTest;
  /** Let those pages send cookies. It can't go with `"*"`. Default: `false`. */
  credentials?: boolean;
  /** Methods that a page may use; `["*"]` is any. Default: GET, HEAD, POST, PUT, PATCH and DELETE. */
  allowMethods?: readonly string[];
  /** Request headers that a page may send. Default: `["*"]`, whichever it asks for. */
  allowHeaders?: readonly string[];
  /** Response headers that a page may read, besides the safelisted ones. Default: none. */
  exposeHeaders?: readonly string[];
  /** How long a browser may keep the answer to a preflight. Default: 600. */
  maxAgeSeconds?: number;
}

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^\s/?#*@]+\/?$/i;
const NAME_LIST = /^[\w!#$%&'*+.^`|~, \t-]+$/;

/**
 * Lets pages of other origins call the app, and answers their preflights. Put it outside the guards, so that a page can
 * read their refusals. It stops no request: that is `csrf`'s job.
 *
 * @example builder.use(cors, { origin: ["https://app.example.com"], credentials: true })
 */
export function cors(app: App, options: CorsOptions = {}): App {
  checkApp("cors", app);
  const { origin, credentials, methods, accepted, exposed, maxAge } = settingsOf(options);
  const varies = origin !== "*";
  const preflightVary = [
    varies && "Origin",
    methods === undefined && "Access-Control-Request-Method",
    accepted === undefined && "Access-Control-Request-Headers",
  ]
    .filter(Boolean)
    .join(", ");

  function preflight(allowed: string | undefined, env: Env): Triple {
    const headers: ResponseHeaders = preflightVary ? { vary: preflightVary } : {};
    if (allowed === undefined) return [204, headers, []];
    grant(headers, allowed);
    headers["access-control-max-age"] = maxAge;
    const method = methods ?? env.HTTP_ACCESS_CONTROL_REQUEST_METHOD;
    if (method && NAME_LIST.test(method)) headers["access-control-allow-methods"] = method;
    const wanted = accepted ?? env.HTTP_ACCESS_CONTROL_REQUEST_HEADERS;
    if (wanted && NAME_LIST.test(wanted)) headers["access-control-allow-headers"] = wanted;
    return [204, headers, []];
  }

  function grant(headers: ResponseHeaders, allowed: string): void {
    headers["access-control-allow-origin"] = allowed;
    if (credentials) headers["access-control-allow-credentials"] = "true";
  }

  /** The app as one origin gets it, or as those do that are not allowed. */
  function appFor(allowed: string | undefined): App {
    const mark = (response: Triple): Triple => {
      const headers = response[1];
      // Also without an Origin, or a cache would serve this answer to a page that needs the header.
      if (varies) addVary(headers, "Origin");
      if (allowed === undefined || headers["access-control-allow-origin"] !== undefined) return response;
      grant(headers, allowed);
      if (exposed) headers["access-control-expose-headers"] ??= exposed;
      return response;
    };
    return (env) =>
      env.REQUEST_METHOD === "OPTIONS" && env.HTTP_ACCESS_CONTROL_REQUEST_METHOD !== undefined
        ? preflight(allowed, env)
        : afterEveryAnswer(app, env, mark);
  }

  if (origin === "*") return givingOwn(appFor("*"));
  const others = appFor(undefined);
  if (typeof origin !== "function") {
    const listed = new Map<string | undefined, App>(origin.map((allowed) => [allowed, appFor(allowed)]));
    return givingOwn((env) => (listed.get(env.HTTP_ORIGIN) ?? others)(env));
  }
  return givingOwn((env) => {
    const from = env.HTTP_ORIGIN;
    // Any site can send "null", from a sandboxed frame. And a test may count on `new URL(origin)`.
    if (!isOrigin(from)) return others(env);
    return chain(origin(from, env), (verdict) => (verdict === true ? appFor(from) : others)(env));
  });
}

function settingsOf(options: CorsOptions) {
  const names = ["origin", "credentials", "allowMethods", "allowHeaders", "exposeHeaders", "maxAgeSeconds"] as const;
  checkOptionNames("cors", options, ...names);
  const { credentials = false, allowMethods = METHODS, allowHeaders = ["*"], exposeHeaders = [] } = options;
  const { maxAgeSeconds = 600 } = options;
  // An unset variable must not open the app to every site.
  const origin = originsOf("origin" in options ? options.origin : "*");
  checkBooleanOption("cors: credentials", credentials);
  checkWholeOption("cors: maxAgeSeconds", maxAgeSeconds, 0);
  const methods = joined("allowMethods", allowMethods).toUpperCase();
  const accepted = joined("allowHeaders", allowHeaders);
  const exposed = joined("exposeHeaders", exposeHeaders);
  if (credentials && (origin === "*" || exposeHeaders.includes("*"))) {
    const option = origin === "*" ? "origin" : "exposeHeaders";
    throw new TypeError(`cors: with credentials, browsers take no "*" for ${option}; list each one`);
  }
  return {
    origin,
    credentials,
    // To a browser "*" never covers `authorization`, and nothing at all with credentials, so what it asks is echoed.
    methods: allowMethods.includes("*") ? undefined : methods,
    accepted: allowHeaders.includes("*") ? undefined : accepted,
    exposed,
    maxAge: String(maxAgeSeconds),
  };
}

function originsOf(origin: CorsOptions["origin"]): "*" | string[] | OriginTest {
  if (typeof origin === "function") return origin;
  const listed = [origin].flat();
  return listed.includes("*") ? "*" : listed.map(serialized);
}

function isOrigin(text: unknown): text is string {
  return typeof text === "string" && ORIGIN.test(text) && URL.canParse(text);
}

/** An origin as browsers send it: in lower case and punycode, without a default port. */
function serialized(origin: string | undefined): string {
  checkOption("cors: origin", origin, isOrigin(origin), 'like "https://example.com"; for a pattern, pass a function');
  const { protocol, host } = new URL(origin as string);
  return `${protocol}//${host}`;
}

function joined(option: string, names: readonly string[]): string {
  const valid = Array.isArray(names) && names.every((name) => typeof name === "string" && TOKEN.test(name));
  checkOption(`cors: ${option}`, names, valid, "an array of names");
  return names.join(", ");
}
