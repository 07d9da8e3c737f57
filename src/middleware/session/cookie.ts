import { isSecure } from "../../http/client.ts";
import { deleteCookieHeader, setCookieHeader } from "../../http/cookies.ts";
import type { Env, ResponseHeaders } from "../../protocol/types.ts";
import type { SessionOptions } from "./options.ts";

export const DEFAULT_KEY = "rack.session";
/** Browsers drop, without a word, a cookie whose name and value are longer. */
export const MAX_COOKIE_BYTES = 4096;
/** Each may cost a read of the store, or a decryption under every secret. */
const MAX_COOKIES_TRIED = 8;

/** The session's cookie on the wire. Its values are hex or base64url, in which only `=` is ever escaped. */
export class SessionCookie {
  readonly name: string;
  readonly #prefix: string;
  readonly #secure: boolean | undefined;
  readonly #lines: Record<"plain" | "secure", { attributes: string; removal: string }>;

  constructor(options: SessionOptions, expireAfter: number) {
    const { key = DEFAULT_KEY, path = "/", domain, httpOnly = true, sameSite = "lax", partitioned } = options;
    const mustBeSecure = /^__(?:host|secure)-/i.test(key) || /^none$/i.test(sameSite) || partitioned;
    if (mustBeSecure && options.secure === false) {
      throw new TypeError("session: this key, sameSite or partitioned needs a secure cookie; remove secure: false");
    }
    if (/^__host-/i.test(key) && (domain || path !== "/")) {
      throw new TypeError("session: browsers refuse a __Host- cookie with a domain or path; remove them");
    }
    const lines = (secure: boolean) => {
      const shared = { path, domain, httpOnly, sameSite, partitioned, secure };
      const maxAge = options.persistent === false ? undefined : expireAfter;
      const attributes = setCookieHeader(key, "", { ...shared, maxAge }).slice(key.length + 1);
      return { attributes, removal: deleteCookieHeader(key, shared) };
    };
    this.name = key;
    this.#prefix = `${key}=`;
    this.#secure = mustBeSecure || options.secure;
    this.#lines = { plain: lines(false), secure: lines(true) };
  }

  /** The values that the client sent. A browser has several if the cookie's `path` or `domain` was ever different. */
  sentIn(env: Env): string[] {
    const pairs = env.HTTP_COOKIE?.split(/; */).filter((pair) => pair.startsWith(this.#prefix)) ?? [];
    return pairs.slice(0, MAX_COOKIES_TRIED).map((pair) => this.#valueIn(pair));
  }

  /** The value that a response sets already. */
  setBy(headers: ResponseHeaders): string | undefined {
    const line = [headers["set-cookie"] ?? []].flat().findLast((other) => other.startsWith(this.#prefix));
    return line && this.#valueIn(line.replace(/;.*/s, ""));
  }

  /** Sets the cookie, in place of any that the response had by its name. `""` removes it. */
  write(env: Env, headers: ResponseHeaders, value: string): void {
    const { attributes, removal } = this.#lines[(this.#secure ?? isSecure(env)) ? "secure" : "plain"];
    const line = value ? this.#prefix + value.replaceAll("=", "%3D") + attributes : removal;
    const lines = headers["set-cookie"];
    headers["set-cookie"] = lines ? [...[lines].flat().filter((other) => !other.startsWith(this.#prefix)), line] : line;
  }

  /** Throws if a message of this many bytes won't fit, once it is in base64 with its padding escaped. */
  checkSize(messageBytes: number): void {
    const padding = (3 - (messageBytes % 3)) % 3;
    const size = this.#prefix.length + 4 * Math.ceil(messageBytes / 3) + 2 * padding;
    if (size <= MAX_COOKIE_BYTES) return;
    const problem = `its cookie would have ${size} bytes, and browsers keep ${MAX_COOKIE_BYTES}`;
    throw new RangeError(`session: ${problem}; keep less in it, or give it a store`);
  }

  /** Unlike `parseCookies`, which would take many spellings for one value. */
  #valueIn(pair: string): string {
    return pair.slice(this.#prefix.length).replaceAll("%3D", "=");
  }
}
