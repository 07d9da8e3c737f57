// A response is found by two keys: the URL as the visitor knows it, which is what a purge names, and its variant, which
// holds all else in the request that the response may depend on.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { exchangeOf, readerOf } from "../../fetch/env.ts";
import { baseUrl, clientIp, requestPort } from "../../http/client.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { cgiKey, keyOfHeader } from "../../protocol/env-keys.ts";
import { normalizePath } from "../../protocol/path.ts";
import type { Env } from "../../protocol/types.ts";

/** A longer variant is replaced by its digest. */
const MAX_VARIANT_LENGTH = 256;
/** What the URL parser escapes in a query. Some runtimes apply it to a request and some don't. */
const ESCAPED_IN_QUERY = /[^!$-&(-;=?-~]/;

/** The part of an env that `glanceAt` copies. */
export type Glance = Partial<Env> & Pick<Env, "rack.url_scheme" | "SCRIPT_NAME" | "PATH_INFO" | "QUERY_STRING">;

/** The keys that even a hit must look at, read once. */
export function glanceAt(env: Env): Glance {
  const read = readerOf(env);
  const range = read("HTTP_RANGE");
  return {
    REQUEST_METHOD: read("REQUEST_METHOD"),
    SCRIPT_NAME: read("SCRIPT_NAME"),
    PATH_INFO: read("PATH_INFO"),
    QUERY_STRING: read("QUERY_STRING"),
    HTTPS: read("HTTPS"),
    "rack.url_scheme": read("rack.url_scheme"),
    "rack.methodoverride.original_method": read("rack.methodoverride.original_method"),
    HTTP_HOST: read("HTTP_HOST"),
    HTTP_X_FORWARDED_HOST: read("HTTP_X_FORWARDED_HOST"),
    HTTP_X_FORWARDED_PROTO: read("HTTP_X_FORWARDED_PROTO"),
    HTTP_X_FORWARDED_PORT: read("HTTP_X_FORWARDED_PORT"),
    HTTP_X_FORWARDED_SCHEME: read("HTTP_X_FORWARDED_SCHEME"),
    HTTP_X_FORWARDED_SSL: read("HTTP_X_FORWARDED_SSL"),
    HTTP_X_FORWARDED_PREFIX: read("HTTP_X_FORWARDED_PREFIX"),
    HTTP_FORWARDED: read("HTTP_FORWARDED"),
    HTTP_CACHE_CONTROL: read("HTTP_CACHE_CONTROL"),
    HTTP_UPGRADE: read("HTTP_UPGRADE"),
    HTTP_IF_MATCH: read("HTTP_IF_MATCH"),
    HTTP_IF_UNMODIFIED_SINCE: read("HTTP_IF_UNMODIFIED_SINCE"),
    HTTP_IF_NONE_MATCH: read("HTTP_IF_NONE_MATCH"),
    HTTP_IF_MODIFIED_SINCE: read("HTTP_IF_MODIFIED_SINCE"),
    HTTP_RANGE: range,
    HTTP_IF_RANGE: range && read("HTTP_IF_RANGE"),
  };
}

/** Whether the request has a header whose env key matches. Listing a host's env would cost more than the rest of a hit. */
export function hasHeaderLike(env: Env, pattern: RegExp): boolean {
  const matches = (key: string): boolean => pattern.test(key) && env[key] !== undefined;
  const exchange = exchangeOf(env);
  const written = exchange?.env === env && exchange.written;
  for (const name of exchange?.headerNames() ?? env["fetch.request"]?.headers.keys() ?? []) {
    const key = keyOfHeader(name);
    // A header may have no key in the env, but a Fetch handler still sees it.
    if (key ? written && matches(key) : pattern.test(cgiKey(name))) return true;
  }
  return Object.keys(written || env).some(matches);
}

/** Where a request is addressed. */
export interface Address {
  url: string;
  /** Its scheme and host in every form that an app or origin might read, believed or not. */
  site: string;
}

/** The last site that a request without forwarded headers named. Most servers have just one. */
let last: { scheme: string; host: string | undefined; https: unknown; base: string; site: string } | undefined;

export function addressOf(env: Env, glance: Glance = env): Address {
  const query = glance.QUERY_STRING;
  const search = ESCAPED_IN_QUERY.test(query) ? new URL(`http://h/?${query}`).search : query && `?${query}`;
  const target = (glance.SCRIPT_NAME + glance.PATH_INFO || "/") + search;
  const { "rack.url_scheme": scheme, HTTP_HOST: host, HTTPS: https } = glance;
  const claims = [
    glance.HTTP_X_FORWARDED_HOST,
    glance.HTTP_X_FORWARDED_PROTO,
    glance.HTTP_X_FORWARDED_PORT,
    glance.HTTP_X_FORWARDED_SCHEME,
    glance.HTTP_X_FORWARDED_SSL,
    glance.HTTP_X_FORWARDED_PREFIX,
    // Its `for` differs from client to client.
    glance.HTTP_FORWARDED?.replace(/(?<=^|[,;]) *(?:for|by)=(?:[\w.:-]+|"[\w.:[\]-]+")/gi, ""),
  ];
  if (host === undefined || claims.some((claim) => claim !== undefined)) {
    const site = JSON.stringify([scheme, host, requestPort(env), claims]);
    return { url: baseUrl(env).toLowerCase() + target, site };
  }
  if (!last || last.host !== host || last.scheme !== scheme || last.https !== https) {
    last = { scheme, host, https, base: baseUrl(env).toLowerCase(), site: JSON.stringify([scheme, host]) };
  }
  return { url: last.base + target, site: last.site };
}

/** A URL from user code, spelled as `addressOf` spells a request's. */
export function urlKey(given: string | URL, owner = "purge"): string {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") {
    return url.origin + normalizePath(url.pathname) + url.search;
  }
  throw new TypeError(`${owner} needs a whole URL, such as https://example.com/news, not ${JSON.stringify(given)}`);
}

export function digest(text: string): string {
  return bytesToHex(sha256(toBytes(text)));
}

/** One header that a response varies on. */
interface Selector {
  read(env: Env): string | undefined;
  secret: boolean;
}

/** `proxy` writes these itself, from the client's address. */
const FROM_ADDRESS = /^(?:x-forwarded-for|forwarded|x-real-ip)$/;

function selectorFor(name: string): Selector {
  const key = cgiKey(name);
  if (/^(?:cookie|authorization)$|key|token/.test(name)) return { read: (env) => env[key], secret: true };
  if (FROM_ADDRESS.test(name)) return { read: (env) => `${clientIp(env)} ${env[key]}`, secret: false };
  // RFC 9111 §4.1 lets equivalent spellings match. The order of languages is kept, as many apps go by it.
  const caseless = name === "accept-encoding" || name === "accept-language";
  const respell = remembering((value) => {
    if (caseless) return value.toLowerCase().replace(/[ \t]/g, "");
    const members = value.includes('"') ? [value] : value.split(",");
    return members.map((member) => member.trim()).join();
  });
  const read = (env: Env): string | undefined => {
    const value = env[key];
    return value && respell(value);
  };
  return { read, secret: false };
}

const selectorsFor = /* @__PURE__ */ remembering((vary) => vary.split(",").map(selectorFor));

/** What a request must share with another to get the same response, given that response's `vary`. */
export function variantOf(env: Env, site: string, vary: string): string {
  let variant = site;
  let secret = false;
  for (const selector of vary === "" ? [] : selectorsFor(vary)) {
    const value = selector.read(env);
    // With its length before it, no value can pose as two.
    variant += value === undefined ? " -" : ` ${value.length}:${value}`;
    secret ||= selector.secret;
  }
  return secret || variant.length > MAX_VARIANT_LENGTH ? digest(variant) : variant;
}

/** Clients and origins send a handful of distinct values, so results are remembered, within bounds. */
function remembering<Result>(make: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    let result = results.get(text);
    if (result !== undefined) return result;
    result = make(text);
    if (results.size === 32) results.clear();
    if (text.length <= MAX_VARIANT_LENGTH) results.set(text, result);
    return result;
  };
}
