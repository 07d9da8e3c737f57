import type { ReadonlyTriple, ResponseHeaders } from "./types.ts";

/** RFC 9110 §5.6.2: the syntax of header names and methods. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** RFC 9110 §5.5: what a header value must not hold. */
export const CONTROL = /[^\t -~\x80-\uffff]/;

/**
 * Whether a response of this status may have content (RFC 9110 §6.4.1 and §15.3.6).
 *
 * @example if (!allowsBody(status)) return response;
 */
export function allowsBody(status: number): boolean {
  return status >= 200 && status !== 204 && status !== 205 && status !== 304;
}

/** The headers of a response that describe the connection that it came over. */
export const OF_CONNECTION = ["connection", "keep-alive", "transfer-encoding"];

/** RFC 9110 §7.6.1: the headers that a `connection` header marks as this hop's alone. */
export function connectionOptions(connection: string | null | undefined): string[] {
  return (
    connection
      ?.toLowerCase()
      .split(",")
      .map((name) => name.trim()) ?? []
  );
}

/** A header as one string, whether it was given as one or as an array. Not for `set-cookie`. */
export function headerValue(headers: ResponseHeaders, name: string): string | undefined {
  if (!Object.hasOwn(headers, name)) return undefined;
  const value = headers[name];
  return Array.isArray(value) ? value.join(", ") : value;
}

/** Adds a value after those that the header has. `name` is in lower case. */
export function appendHeader(headers: ResponseHeaders, name: string, value: string | readonly string[]): void {
  const earlier = Object.hasOwn(headers, name) ? headers[name] : undefined;
  const all = earlier === undefined && !Array.isArray(value) ? value : [earlier ?? [], value].flat();
  // Assignment would take a header named __proto__ for the prototype.
  Object.defineProperty(headers, name, { value: all, enumerable: true, writable: true, configurable: true });
}

/** Adds request header names to `vary`, each once. */
export function addVary(headers: ResponseHeaders, ...names: string[]): void {
  let vary = headerValue(headers, "vary");
  for (const name of names) {
    if (!vary) vary = name;
    else if (!vary.split(",").some((item) => ["*", name.toLowerCase()].includes(item.trim().toLowerCase()))) {
      vary += `, ${name}`;
    }
  }
  if (vary) headers.vary = vary;
}

/** A copy with lower-case names that shares nothing with the original. */
export function copyHeaders(headers: ReadonlyTriple[1]): ResponseHeaders {
  const copy = { ...headers } as ResponseHeaders;
  for (const name in copy) {
    const value = copy[name];
    if (name !== name.toLowerCase()) return lowerCased(headers);
    if (Array.isArray(value)) copy[name] = [...value];
  }
  return copy;
}

function lowerCased(headers: ReadonlyTriple[1]): ResponseHeaders {
  const copy: ResponseHeaders = {};
  for (const [given, value] of Object.entries(headers)) {
    const name = given.toLowerCase();
    // Two spellings of a name are a layer overwriting the app's value, except that cookies add up.
    if (name !== "set-cookie") delete copy[name];
    appendHeader(copy, name, value);
  }
  return copy;
}

/** Headers as Fetch takes them. Only `set-cookie` may be an array. */
export function headersInit(headers: ResponseHeaders): HeadersInit {
  // A record loses a header named __proto__ on some runtimes.
  if (!Array.isArray(headers["set-cookie"]) && !Object.hasOwn(headers, "__proto__")) {
    return headers as Record<string, string>;
  }
  const lines: [string, string][] = [];
  for (const name in headers) for (const value of [headers[name] ?? []].flat()) lines.push([name, value]);
  return lines;
}
