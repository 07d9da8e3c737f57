import { parseCookies } from "../http/cookies.ts";

/** A cookie that a response sets. An attribute that it lacks is absent. */
export interface MockCookie {
  /** Decoded, as `RackRequest` would read it. */
  value: string;
  domain?: string;
  path?: string;
  maxAge?: number;
  expires?: Date;
  secure?: true;
  httpOnly?: true;
  /** In lower case. */
  sameSite?: string;
  partitioned?: true;
}

const ATTRIBUTES = new Map<string, (value: string) => Partial<MockCookie>>([
  ["domain", (domain) => ({ domain })],
  ["path", (path) => ({ path })],
  ["max-age", (seconds) => ({ maxAge: Number(seconds) })],
  ["expires", (date) => ({ expires: new Date(date) })],
  ["secure", () => ({ secure: true })],
  ["httponly", () => ({ httpOnly: true })],
  ["samesite", (policy) => ({ sameSite: policy.toLowerCase() })],
  ["partitioned", () => ({ partitioned: true })],
]);

/** Reads `set-cookie` values. The last of a name wins, as in a browser. */
export function parseSetCookies(headers: readonly string[]): Record<string, MockCookie> {
  return Object.fromEntries(headers.map(parseSetCookie).map(([name, cookie]) => [name, cookie]));
}

export function parseSetCookie(header: string): [name: string, cookie: MockCookie, encoded: string] {
  const [pair = "", ...attributes] = header.split(";");
  const [name, encoded] = splitPair(pair);
  const cookie: MockCookie = { value: parseCookies(`value=${encoded}`).value ?? "" };
  for (const [attribute, value] of attributes.map(splitPair)) {
    Object.assign(cookie, ATTRIBUTES.get(attribute.toLowerCase())?.(value));
  }
  return [name, cookie, encoded];
}

function splitPair(pair: string): [name: string, value: string] {
  const [name = "", ...rest] = pair.split("=");
  return [name.trim(), rest.join("=").trim()];
}
