// The rules of RFC 9111 for a shared cache: what may be stored, for whom and for how long, and when it may be reused.
import { readerOf } from "../../fetch/env.ts";
import { parseHttpDate } from "../../http/conditional.ts";
import { cgiKey } from "../../protocol/env-keys.ts";
import { connectionOptions, headerValue, TOKEN } from "../../protocol/headers.ts";
import type { Env, ResponseHeaders } from "../../protocol/types.ts";
import { openedSessions } from "../shared/opened-sessions.ts";
import {
  type Directives,
  parseAge,
  parseDirectives,
  parseExpires,
  parseNames,
  parseSeconds,
  parseTargetedDirectives,
} from "./fields.ts";
import { hasHeaderLike } from "./key.ts";
import type { Settings } from "./options.ts";
import type { CacheEntry } from "./store.ts";

const MAX_HEADER_CHARACTERS = 65_536;
const MAX_VARY_NAMES = 16;
const MAX_TAGS = 128;
const MAX_KEPT_SECONDS = 365 * 86_400;

/** RFC 9111 §4.2.2: without a lifetime, a response is fresh for a tenth of the time since it changed, up to a day. */
const GUESSED_SHARE = 0.1;
const MAX_GUESSED_SECONDS = 86_400;

/** RFC 9110 §15.1: these may be stored without a word from the origin. */
const CACHEABLE_BY_DEFAULT = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
/** These answer a request's range, conditions or sender (RFC 6585), and say nothing about its URL. */
export const ABOUT_THE_REQUEST = [206, 304, 407, 412, 416, 428, 429, 431, 511];
/** The statuses that RFC 9110 defines, for `must-understand`. */
const UNDERSTOOD = /^(?:20[0-5]|30[0-378]|40\d|41[0-7]|42[126]|50[0-5])$/;

/** RFC 9111 §3.1, and the two that are worked out for each answer. */
const NOT_STORED =
  /^(?:connection|keep-alive|proxy-(?:connection|authenticate|authentication-info|authorization)|te|trailer|transfer-encoding|upgrade|age|content-length)$/;

/** Frameworks take these for the method, path or host, and don't say so in `vary`. */
const OVERRIDES =
  /^HTTP_X_(?:HTTP_METHOD(?:_OVERRIDE)?|METHOD_OVERRIDE|ORIGINAL_(?:URL|HOST)|REWRITE_URL|HOST|SCRIPT_NAME)$/;

/** Whether the answer to a request could be given to others. One that could steer the app in an unkeyed way can't. */
export function mayStoreAnswerTo(request: Env): boolean {
  if (Number(request.CONTENT_LENGTH) > 0 || request.HTTP_TRANSFER_ENCODING !== undefined) return false;
  // A proxy drops the headers named here, so the origin would not see what the variant says it saw.
  if (
    !connectionOptions(request.HTTP_CONNECTION).every((name) =>
      /^(?:keep-alive|close|te|upgrade|http2-settings|)$/.test(name),
    )
  )
    return false;
  return !hasHeaderLike(request, OVERRIDES);
}

/** Whether the app has put something of this request into the response, where its headers may not show it. */
export function isPersonalized(env: Env, headers: CacheEntry["headers"]): boolean {
  const sessions = [env["rack.session"], ...(openedSessions(env) ?? [])] as ({ used?: boolean } | undefined)[];
  if (sessions.some((session) => session && session.used !== false)) return true;
  return env["rack.csp_nonce"] !== undefined && /html/i.test(headers["content-type"] ?? "");
}

/** Cookies, and headers such as `x-api-key`, `x-auth-token` and `x-forwarded-user`. */
const CREDENTIAL = /^HTTP_(?!SEC_|USER_AGENT$).*(?:COOKIE|KEY|TOKEN|AUTH|SECRET|SESSION|JWT|USER)/;

export function isInAudience(env: Env, audience: CacheEntry["audience"]): boolean {
  if (audience === "all") return true;
  const read = readerOf(env);
  if (read("HTTP_AUTHORIZATION") !== undefined || read("REMOTE_USER") !== undefined) return false;
  return audience === "unauthorized" || !hasHeaderLike(env, CREDENTIAL);
}

/**
 * Whether a response suits others who ask as `request` did. `env` is what the layers inside made of that request: one
 * may have turned a cookie into a token, or into a header that the response varies on.
 */
export function isShareable({ audience, vary, headers }: Terms, request: Env, env: Env): boolean {
  const isSetInside = (key: string): boolean => env[key] !== undefined && env[key] !== request[key];
  if (vary.split(",").some((name) => name !== "accept-encoding" && isSetInside(cgiKey(name)))) return false;
  return isInAudience(request, audience) && isInAudience(env, audience) && !isPersonalized(env, headers);
}

/** What a response's head decides about its entry. */
export type Terms = Omit<CacheEntry, "body" | "variant">;

/** The terms on which a response that has just arrived may be stored, or `undefined` if it may not (RFC 9111 §3). */
export function termsOf(
  status: number,
  given: ResponseHeaders,
  sentAt: number,
  { defaultSeconds, keepSeconds }: Pick<Settings, "defaultSeconds" | "keepSeconds">,
): Terms | undefined {
  const general = parseDirectives(headerValue(given, "cache-control"));
  const targeted = parseTargetedDirectives(headerValue(given, "cdn-cache-control"));
  const directives = targeted ?? general;
  // RFC 9213 would let `cdn-cache-control` overrule `private`. Not storing is always allowed, and safer.
  if (general.has("private") || !permitsStoring(status, directives)) return undefined;

  const now = Date.now();
  const headers = headersToStore(given, directives, now);
  const vary = parseNames(`${headerValue(given, "vary") ?? ""}${given["content-encoding"] ? ",accept-encoding" : ""}`);
  const tagLists = ["cache-tag", "surrogate-key"].map((name) => headerValue(given, name) ?? "");
  const tags = [...new Set(tagLists.join().match(/[^\s,]+/g))];
  if (!headers || tags.length > MAX_TAGS || vary.length > MAX_VARY_NAMES || !vary.every(isSelecting)) return undefined;

  const date = parseHttpDate(headers.date) || now;
  const stated = statedLifetime(directives, targeted ? undefined : headers.expires, date);
  const alwaysAsks = directives.get("no-cache") === "" || (!given["cache-control"] && isLegacyNoCache(headers, stated));
  if (stated === undefined && !directives.has("public") && !CACHEABLE_BY_DEFAULT.includes(status)) return undefined;
  const lifetime = alwaysAsks ? 0 : (stated ?? defaultSeconds ?? guessedLifetime(headers, date));
  if (lifetime === undefined) return undefined;

  // RFC 9111 §4.2.3. A date has whole seconds, so the fraction of one is no age.
  const apparentAge = Math.floor((now - date) / 1000) * 1000;
  const born = now - Math.max(apparentAge, parseAge(headerValue(given, "age")) * 1000 + now - sentAt);
  const grace = graceOf(directives, alwaysAsks, lifetime > 0 ? keepSeconds : 0);
  const revalidates = headers.etag !== undefined || headers["last-modified"] !== undefined;
  const kept = lifetime + Math.max(...Object.values(grace), revalidates ? keepSeconds : 0);
  const expires = Math.min(born + kept * 1000, now + MAX_KEPT_SECONDS * 1000);
  if (expires <= now) return undefined;

  const invitesReuse = stated !== undefined && lifetime + grace.refreshing + grace.failing > 0;
  const audience = audienceOf(directives, invitesReuse);
  return { status, headers, vary: vary.join(), tags, audience, born, lifetime, grace, expires };
}

function permitsStoring(status: number, directives: Directives): boolean {
  if (status < 200 || ABOUT_THE_REQUEST.includes(status) || directives.has("private")) return false;
  return directives.has("must-understand") ? UNDERSTOOD.test(String(status)) : !directives.has("no-store");
}

/** `*` matches no request (RFC 9111 §4.1), and a name with `_` has no env key to read it by. */
function isSelecting(name: string): boolean {
  return TOKEN.test(name) && !/[*_]/.test(name);
}

function headersToStore(given: ResponseHeaders, directives: Directives, now: number): Terms["headers"] | undefined {
  const omitted = parseNames(`${headerValue(given, "connection") ?? ""},${directives.get("no-cache") ?? ""}`);
  const lines = Object.keys(given)
    .filter((name) => given[name] != null && !NOT_STORED.test(name) && !omitted.includes(name))
    .map((name) => [name, String(headerValue(given, name))] as const);
  if (lines.flat().join("").length > MAX_HEADER_CHARACTERS) return undefined;
  const headers = Object.fromEntries(lines);
  // A page that comes with a cookie often depends on it, as a form's token does, so dropping the cookie is not enough.
  if ("set-cookie" in headers || "set-cookie2" in headers) return undefined;
  if (/^\s*text\/event-stream/i.test(headers["content-type"] ?? "")) return undefined;
  // RFC 9110 §6.6.1.
  headers.date ??= new Date(now).toUTCString();
  return headers;
}

/** RFC 9111 §4.2.1. A lifetime that can't be read is 0. */
function statedLifetime(directives: Directives, expires: string | undefined, date: number): number | undefined {
  const seconds = directives.get("s-maxage") ?? directives.get("max-age");
  if (seconds !== undefined) return parseSeconds(seconds) ?? 0;
  return expires === undefined ? undefined : Math.max(0, Math.floor((parseExpires(expires) - date) / 1000));
}

/** `pragma` has no meaning in a response (RFC 9111 §5.4), but one who sends it wants no lifetime guessed. */
function isLegacyNoCache(headers: Terms["headers"], stated: number | undefined): boolean {
  return stated === undefined && parseDirectives(headers.pragma).has("no-cache");
}

function guessedLifetime(headers: Terms["headers"], date: number): number | undefined {
  const unchangedSeconds = (date - parseHttpDate(headers["last-modified"])) / 1000;
  return unchangedSeconds >= 0
    ? Math.min(Math.floor(unchangedSeconds * GUESSED_SHARE), MAX_GUESSED_SECONDS)
    : undefined;
}

/** RFC 5861, and RFC 9111 §4.2.4. `s-maxage` forbids a stale answer too, except where the origin itself asks for one. */
function graceOf(directives: Directives, alwaysAsks: boolean, keepSeconds: number): Terms["grace"] {
  if (alwaysAsks || directives.has("must-revalidate") || directives.has("proxy-revalidate")) {
    return { refreshing: 0, failing: 0, unreachable: 0 };
  }
  const failing = parseSeconds(directives.get("stale-if-error"));
  return {
    refreshing: parseSeconds(directives.get("stale-while-revalidate")) ?? 0,
    failing: failing ?? 0,
    unreachable: failing ?? (directives.has("s-maxage") ? 0 : keepSeconds),
  };
}

/** RFC 9111 §3.5 for `authorization`. The RFC ignores other credentials; here they keep out what the origin never offered. */
function audienceOf(directives: Directives, invitesReuse: boolean): Terms["audience"] {
  if (directives.has("public")) return "all";
  if (!invitesReuse) return "anonymous";
  return directives.has("s-maxage") || directives.has("must-revalidate") ? "all" : "unauthorized";
}

/** The seconds since an entry's lifetime ended. While it is fresh they are negative. */
export function staleness(entry: Terms, now: number): number {
  return (now - entry.born) / 1000 - entry.lifetime;
}

/** Whether a request could be answered from it now, without waiting for the app. */
export function isReusable(entry: Terms): boolean {
  return staleness(entry, Date.now()) < entry.grace.refreshing;
}

/** What a request with the directives `wishes` may do with an entry (RFC 9111 §4.2 and §5.2.1). */
export function verdictOn(entry: CacheEntry, wishes: Directives, now: number): "send" | "send and refresh" | "ask" {
  const stale = staleness(entry, now);
  if (wishes.size > 0) {
    if (wishes.has("no-cache")) return "ask";
    if (stale + entry.lifetime >= (parseSeconds(wishes.get("max-age")) ?? Number.POSITIVE_INFINITY)) return "ask";
    if (-stale < (parseSeconds(wishes.get("min-fresh")) ?? Number.NEGATIVE_INFINITY)) return "ask";
  }
  if (stale < 0) return "send";
  const accepted = wishes.get("max-stale") === "" ? Number.POSITIVE_INFINITY : parseSeconds(wishes.get("max-stale"));
  if (stale < entry.grace.refreshing && stale < (accepted ?? (wishes.has("max-age") ? 0 : Number.POSITIVE_INFINITY))) {
    return "send and refresh";
  }
  return stale < Math.min(accepted ?? 0, entry.grace.unreachable) ? "send" : "ask";
}

/** How a request to the app went wrong: it threw or the origin answered with an error, or `proxy` got no answer. */
export type Failure = "failing" | "unreachable";

/** Whether an entry may be sent in place of an error. A request's `stale-if-error` counts within the origin's terms. */
export function coversFor(failure: Failure, entry: CacheEntry, wishes: Directives): boolean {
  if (wishes.has("no-cache")) return false;
  const asked = Math.min(parseSeconds(wishes.get("stale-if-error")) ?? 0, entry.grace.unreachable);
  return staleness(entry, Date.now()) < Math.max(entry.grace[failure], asked);
}
