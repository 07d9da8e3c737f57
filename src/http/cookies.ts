import { TOKEN } from "../protocol/headers.ts";
import { warnOfUnknownOptions } from "../protocol/warn.ts";
import { encodeFormComponent } from "./form-encoding.ts";
import { setOwn } from "./own.ts";

/** A cookie's attributes. Each is left out unless it is given. */
export interface CookieOptions {
  domain?: string | undefined;
  /** Without one, browsers use the folder of the request's path. */
  path?: string | undefined;
  /** In seconds. */
  maxAge?: number | undefined;
  /** A Date, or text that `new Date()` reads. */
  expires?: Date | string | undefined;
  secure?: boolean | undefined;
  httpOnly?: boolean | undefined;
  /** `true` means `strict`. */
  sameSite?: "strict" | "lax" | "none" | "Strict" | "Lax" | "None" | boolean | undefined;
  partitioned?: boolean | undefined;
}

const ATTRIBUTES = ["domain", "path", "maxAge", "expires", "secure", "httpOnly", "sameSite", "partitioned"];

/**
 * Reads a `cookie` header. The first of a repeated name wins, since browsers send the most specific first. Values are
 * decoded where they can be, and `null` without `=`. Names never are, so `%5F_Host-id` can't pose as `__Host-id`.
 *
 * @example parseCookies("theme=dark; name=Ana+Lu") // { theme: "dark", name: "Ana Lu" }
 */
export function parseCookies(header: string | undefined): Record<string, string | null> {
  const cookies: Record<string, string | null> = {};
  for (const cookie of header?.split(/; */) ?? []) {
    const equals = cookie.indexOf("=");
    const name = equals < 0 ? cookie : cookie.slice(0, equals);
    if (cookie === "" || Object.hasOwn(cookies, name)) continue;
    setOwn(cookies, name, equals < 0 ? null : decodeValue(cookie.slice(equals + 1)));
  }
  return cookies;
}

function decodeValue(value: string): string {
  if (!/[%+]/.test(value)) return value;
  try {
    return decodeURIComponent(value.replaceAll("+", " "));
  } catch {
    return value;
  }
}

/**
 * The value of a `set-cookie` header. The cookie's value may be any text; a bad name or attribute is a TypeError.
 *
 * @example setCookieHeader("theme", "dark", { path: "/", sameSite: "lax" }) // "theme=dark; path=/; samesite=lax"
 */
export function setCookieHeader(name: string, value: string | readonly string[], options: CookieOptions = {}): string {
  if (typeof name !== "string" || !TOKEN.test(name)) throw invalid("name", name, "letters, digits and !#$%&'*+-.^_`|~");
  warnOfUnknownOptions("cookie", options, ATTRIBUTES);
  const { domain, path, maxAge, expires, sameSite } = options;
  let header = `${name}=${[value]
    .flat()
    .map((item) => encodeFormComponent(String(item ?? "")))
    .join("&")}`;
  if (domain) header += `; domain=${attribute("domain", domain)}`;
  if (path) header += `; path=${attribute("path", path)}`;
  if (maxAge != null) header += `; max-age=${seconds(maxAge)}`;
  if (expires != null) header += `; expires=${httpDate(expires)}`;
  if (options.secure) header += "; secure";
  if (options.httpOnly) header += "; httponly";
  if (sameSite) header += `; samesite=${sameSitePolicy(sameSite)}`;
  if (options.partitioned) header += "; partitioned";
  return header;
}

/**
 * The `set-cookie` value that removes a cookie. Give the `path` and `domain` that it was set with.
 *
 * @example deleteCookieHeader("theme", { path: "/" })
 */
export function deleteCookieHeader(name: string, options: CookieOptions = {}): string {
  return setCookieHeader(name, "", { ...options, maxAge: 0, expires: new Date(0) });
}

function attribute(option: string, value: string): string {
  if (/[\p{Cc};]/u.test(value)) throw invalid(option, value, "text without semicolons or control characters");
  return value;
}

function seconds(maxAge: number): number {
  const whole = Math.floor(maxAge);
  if (!Number.isSafeInteger(whole)) throw invalid("maxAge", maxAge, "a number of seconds");
  return whole;
}

function httpDate(expires: Date | string): string {
  const date = new Date(expires);
  if (Number.isNaN(date.getTime())) throw invalid("expires", expires, "a valid date");
  return date.toUTCString();
}

function sameSitePolicy(sameSite: string | true): string {
  const policy = sameSite === true ? "strict" : String(sameSite).toLowerCase();
  if (!["strict", "lax", "none"].includes(policy)) throw invalid("sameSite", sameSite, '"strict", "lax" or "none"');
  return policy;
}

function invalid(option: string, value: unknown, wanted: string): TypeError {
  return new TypeError(`cookie: ${option} is ${JSON.stringify(String(value))}; use ${wanted}`);
}
