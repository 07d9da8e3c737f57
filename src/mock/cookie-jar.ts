import { parseCookies } from "../http/cookies.ts";
import { parseSetCookie } from "./cookies.ts";

interface Kept {
  name: string;
  /** As it was sent. */
  value: string;
  domain: string;
  subdomains: boolean;
  path: string;
  secure: boolean;
  expires: number;
}

const LOOPBACK = /^(?:(?:.+\.)?localhost|127\.[\d.]+|\[::1\])$/;

/**
 * Keeps cookies between requests as a browser does (RFC 6265 §5.3): by domain, path, `Secure` and expiry.
 *
 * @example const browser = new MockRequest(app, { jar: new CookieJar() });
 */
export class CookieJar {
  #cookies: Kept[] = [];

  /** Takes a `set-cookie` value, as if `url` had sent it. */
  set(setCookie: string, url = "http://example.org/"): void {
    const { hostname, pathname } = new URL(url);
    const [name, cookie, value] = parseSetCookie(setCookie);
    const domain = cookie.domain?.replace(/^\./, "").toLowerCase() || undefined;
    if (domain && !isWithin(hostname, domain)) return;
    const path = cookie.path?.startsWith("/") ? cookie.path : pathname.replace(/\/[^/]*$/, "") || "/";
    const ends = [Date.now() + Number(cookie.maxAge) * 1000, Number(cookie.expires)];
    const expires = ends.find((time) => !Number.isNaN(time)) ?? Number.POSITIVE_INFINITY;
    const kept = {
      name,
      value,
      domain: domain ?? hostname,
      subdomains: !!domain,
      path,
      secure: !!cookie.secure,
      expires,
    };
    const index = this.#cookies.findIndex(
      (old) => old.name === name && old.domain === kept.domain && old.path === path,
    );
    this.#cookies[index < 0 ? this.#cookies.length : index] = kept;
  }

  /** The decoded value of a cookie that would be sent to `url`. */
  get(name: string, url = "https://example.org/"): string | undefined {
    const cookies = parseCookies(this.header(url));
    return Object.hasOwn(cookies, name) ? (cookies[name] ?? undefined) : undefined;
  }

  /** The `cookie` header for a request to `url`, longest path first. Empty if there is none. */
  header(url: string): string {
    const { protocol, hostname, pathname } = new URL(url);
    const secure = protocol === "https:" || LOOPBACK.test(hostname);
    return this.#cookies
      .filter((cookie) => cookie.expires > Date.now() && (secure || !cookie.secure))
      .filter(({ domain, subdomains }) => (subdomains ? isWithin(hostname, domain) : hostname === domain))
      .filter(({ path }) => pathname === path || pathname.startsWith(path.endsWith("/") ? path : `${path}/`))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`)
      .join("; ");
  }

  /** Forgets every cookie. */
  clear(): void {
    this.#cookies = [];
  }
}

function isWithin(hostname: string, domain: string): boolean {
  return hostname === domain || hostname.endsWith(`.${domain}`);
}
