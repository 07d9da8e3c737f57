// Parsers for the header fields that steer a cache.
import { parseHttpDate } from "../../http/conditional.ts";

/** Directives by lower-case name. One without an argument has "". */
export type Directives = ReadonlyMap<string, string>;

/** RFC 9111 §1.2.2: what any greater number of seconds counts as. */
const MAX_SECONDS = 2 ** 31;

/** Semicolons and spaces separate too, and an unclosed quote hides nothing, so that a slip can't conceal `private`. */
const DIRECTIVE = /([^\s,;="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|([^\s,;"]*)))?/g;

/** Reads `cache-control` (RFC 9111 §5.2). Of a repeated directive the first counts, unless a later one is bare. */
export function parseDirectives(header: string | undefined): Directives {
  const directives = new Map<string, string>();
  for (const [, given = "", quoted, token] of header?.matchAll(DIRECTIVE) ?? []) {
    const name = given.toLowerCase();
    const argument = quoted?.replace(/\\(.)/g, "$1") ?? token ?? "";
    if (argument === "" || !directives.has(name)) directives.set(name, argument);
  }
  return directives;
}

/** RFC 8941 §3.2 and §3.3, as far as a dictionary of directives needs them: no directive takes an inner list. */
const KEY = "[a-z*][a-z\\d_.*-]*";
const ITEM =
  '-?\\d{1,12}\\.\\d{1,3}|-?\\d{1,15}|"(?:[ !#-[\\]-~]|\\\\["\\\\])*"|[A-Za-z*][\\w!#$%&\'*+.^`|~:/-]*|:[A-Za-z\\d+/=]*:|\\?[01]';
const MEMBER = /* @__PURE__ */ (() =>
  new RegExp(`(${KEY})(?:=(${ITEM}))?(?:; *${KEY}(?:=(?:${ITEM}))?)*(?:[ \\t]*,[ \\t]*(?!$)|$)`, "gy"))();
const TAKES_SECONDS = /^(?:max-age|s-maxage|stale-while-revalidate|stale-if-error)$/;

/** Reads `cdn-cache-control`. An empty or malformed one is `undefined`, and is to be ignored (RFC 9213 §2.1). */
export function parseTargetedDirectives(header: string | undefined): Directives | undefined {
  const text = header?.trim();
  if (!text) return undefined;
  const directives = new Map<string, string>();
  let length = 0;
  for (const [member, name = "", value = "?1"] of text.matchAll(MEMBER)) {
    length += member.length;
    if (TAKES_SECONDS.test(name) && !/^\d+$/.test(value)) return undefined;
    if (value === "?0") directives.delete(name);
    else directives.set(name, value === "?1" ? "" : value.replace(/^"|"$/g, ""));
  }
  return length === text.length ? directives : undefined;
}

/** A whole number of seconds (RFC 9111 §1.2.2), or `undefined` for anything else. */
export function parseSeconds(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) : undefined;
}

/** Reads `age`. Of a list the first member counts, and an invalid one is ignored (RFC 9111 §5.1). */
export function parseAge(header: string | undefined): number {
  return parseSeconds(header?.split(",", 1)[0]?.trim()) ?? 0;
}

const EXACT_DATE =
  /^(?:[a-z]{3}, \d\d [a-z]{3} \d{4} [\d:]{8} GMT|[a-z]{6,9}, \d\d-[a-z]{3}-\d\d [\d:]{8} GMT|[a-z]{3} [a-z]{3} [ \d]\d [\d:]{8} \d{4})$/i;

/**
 * Reads `expires`, in milliseconds. Only the three forms of an HTTP-date count, in any case (RFC 9111 §4.2); all else
 * means the past (§5.3).
 */
export function parseExpires(header: string): number {
  if (!EXACT_DATE.test(header)) return 0;
  return parseHttpDate(header.toUpperCase().replace(/(?<=^.)[A-Z]+/, (weekday) => weekday.toLowerCase())) || 0;
}

/** The lower-case members of a list of header names, such as `vary`: sorted, and each once. */
export function parseNames(list: string | undefined): string[] {
  return [...new Set(list?.toLowerCase().match(/[^\s,]+/g))].sort();
}
