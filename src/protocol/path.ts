import { toBytes } from "./bytes.ts";

const NEEDS_WORK = /[^\w~!$&'()*+,;=:@/.[\]|-]|\/\./;
const UNSAFE = /[^\w~!$&'()*+,;=:@/.[\]|%-]+/g;
/** A stray % counts only where decoding its neighbours could complete it, as in %%32%65. */
const ESCAPE = /%[\da-f]{2}|%(?=[\da-f]?%)/gi;
const UNRESERVED = /[\w.~-]/;

/** Percent-encodes every byte of the text's UTF-8. */
export function percentEncode(text: string): string {
  let encoded = "";
  for (const byte of toBytes(text)) encoded += `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  return encoded;
}

function respell(escaped: string): string {
  if (escaped === "%") return "%25";
  const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
  return UNRESERVED.test(character) ? character : escaped.toUpperCase();
}

/**
 * The one spelling of a path (RFC 3986 §6.2.2): upper-case escapes, unreserved characters decoded, dot segments
 * resolved. Some runtimes apply the WHATWG URL parser first and some don't, so its other changes are made here too:
 * a backslash is a slash, and what it would escape is escaped.
 */
export function normalizePath(path: string): string {
  if (!NEEDS_WORK.test(path)) return path;
  const spelled = path.replaceAll("\\", "/").replace(UNSAFE, percentEncode).replace(ESCAPE, respell);
  const kept: string[] = [];
  const segments = spelled.split("/").slice(1);
  for (const segment of segments) {
    if (segment === "..") kept.pop();
    else if (segment !== ".") kept.push(segment);
  }
  if (/\/\.\.?$/.test(spelled)) kept.push("");
  return `/${kept.join("/")}`;
}

/** One segment of a path. */
interface Segment {
  /** Percent-decoded, so it may hold `/`, `\` or NUL. A segment that isn't valid UTF-8 stays as it was sent. */
  text: string;
  /** What to compare: `text` in Unicode's form NFC, in which `é` is one character however it was written. */
  name: string;
  /** Where the rest of the path starts. */
  end: number;
}

/**
 * The first non-empty segment at or after `start`. Whatever routes, guards or serves by path reads it through here,
 * so they can't disagree on what a URL names.
 */
export function nextSegment(path: string, start: number): Segment | undefined {
  let from = start;
  while (path[from] === "/") from++;
  if (from >= path.length) return undefined;
  const slash = path.indexOf("/", from);
  const end = slash < 0 ? path.length : slash;
  let text = path.slice(from, end);
  if (!text.includes("%")) return { text, name: text, end };
  try {
    text = decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, "%25"));
  } catch {
    // It stays as it was sent.
  }
  return { text, name: text.normalize(), end };
}

/**
 * A path's decoded, non-empty segments in Unicode's form NFC, exactly as `map` and the file apps read them. A guard
 * that looks at the path should compare these.
 *
 * @example pathSegments("//admin/caf%C3%A9") // ["admin", "café"]
 */
export function pathSegments(path: string): string[] {
  const names: string[] = [];
  for (let segment = nextSegment(path, 0); segment; segment = nextSegment(path, segment.end)) names.push(segment.name);
  return names;
}
