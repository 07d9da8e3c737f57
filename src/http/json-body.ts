import { BadRequest, escapeControls } from "../protocol/errors.ts";
import { decodeText, encodingOf, isValid, markedEncoding } from "./charset.ts";
import { DEFAULT_LIMITS, type Limits, overLimit } from "./limits.ts";

/** Parses a JSON body. Messages are our own, because each engine words its SyntaxError differently. */
export function parseJson(bytes: Uint8Array, charset: string | undefined, limits: Limits): unknown {
  const encoding = markedEncoding(bytes, charset) ?? unmarkedEncoding(bytes, charset);
  const text = decodeText(bytes, encoding);
  // A U+FFFD stands for lost bytes, unless the client sent it.
  if (encoding === "utf-8" && text.includes("\ufffd") && !isValid(bytes, encoding)) {
    throw new BadRequest("the JSON body is not valid UTF-8; send UTF-8, or name its charset in content-type");
  }
  checkShape(text, limits);
  checkMemory(text, limits);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const problem =
      text.trim() === "" ? "is empty, where JSON was expected" : `is not valid JSON${describeFault(text)}`;
    throw new BadRequest(`the request body ${problem}`, 400, { cause });
  }
}

/** JSON starts with an ASCII character, so it is UTF-16 if and only if a zero stands beside that (RFC 4627 §3). */
function unmarkedEncoding(bytes: Uint8Array, charset: string | undefined): string {
  const labelled = encodingOf(charset);
  if (bytes[0] === 0) return "utf-16be";
  if (bytes[1] === 0) return "utf-16le";
  return labelled.startsWith("utf") ? "utf-8" : labelled;
}

const QUOTE = 34;
const COMMA = 44;
const COLON = 58;
const BACKSLASH = 92;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;

/**
 * Runs before `JSON.parse`, whose result could overflow the stack of whatever walks it. An app that lowered `params`
 * has its keys counted too, at every depth. The rows of a list repeat the same ones, so it counts as its largest item.
 */
function checkShape(text: string, limits: Limits): void {
  const countsKeys = limits.params < DEFAULT_LIMITS.params;
  if (!countsKeys && countUpTo(text, "{", limits.depth) + countUpTo(text, "[", limits.depth) <= limits.depth) return;
  /** For each open list, the count before it and the most that an item has reached. An object has no entry. */
  const open: ({ before: number; most: number } | undefined)[] = [];
  let keys = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      at = endOfString(text, at);
    } else if (code === COLON && countsKeys) {
      if (++keys > limits.params) throw overLimit(`the JSON has over ${limits.params} keys`, "params");
    } else if (code === COMMA) {
      const list = open[open.length - 1];
      if (!list) continue;
      list.most = Math.max(list.most, keys);
      keys = list.before;
    } else if (code === OPEN_BRACKET || code === OPEN_BRACE) {
      const depth = open.push(code === OPEN_BRACKET ? { before: keys, most: keys } : undefined);
      if (depth > limits.depth) throw overLimit(`the JSON is nested over ${limits.depth} levels deep`, "depth");
    } else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) {
      keys = Math.max(keys, open.pop()?.most ?? 0);
    }
  }
}

/** How often a character occurs, or one over `most`. Engines search far faster than a loop reads. */
function countUpTo(text: string, character: string, most: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= most; at = text.indexOf(character, at + 1)) count++;
  return count;
}

/** About how many bytes V8 holds for each thing, as measured on Node 24. */
const BYTES = {
  value: 16,
  container: 64,
  /** A key that no earlier object had after the same keys, which makes a new hidden class. */
  newKey: 128,
  /** A key that is a number, for which an object reserves a row of slots. */
  indexKey: 256,
};
/** No text costs more than this for each character. */
const MOST_BYTES_PER_CHARACTER = 64;
const MEMORY_PER_BODY_BYTE = 8;

/** Refuses JSON that is small as text and huge once parsed: 4 MB of `[{},{},…]` holds 85 MB, and a Worker has 128. */
function checkMemory(text: string, { bodyBytes }: Limits): void {
  const budget = Math.max(bodyBytes, DEFAULT_LIMITS.bodyBytes) * MEMORY_PER_BODY_BYTE;
  if (text.length * MOST_BYTES_PER_CHARACTER <= budget) return;
  // A shape is a hash of an object's keys so far. Its seed is random, so that no client can make shapes collide.
  const seed = Math.random() * 2 ** 32;
  const seen = new Set<number>();
  const outer: number[] = [];
  let shape = seed;
  let start = 0;
  let end = 0;
  for (let at = 0, cost = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      start = at + 1;
      at = end = endOfString(text, at);
    } else if (code === COLON) {
      shape = hashOf(text, start, end, shape);
      if (isIndex(text, start, end)) cost += BYTES.indexKey;
      else if (!seen.has(shape)) {
        seen.add(shape);
        cost += BYTES.newKey;
      }
      start = end;
    } else if (code === COMMA) {
      cost += BYTES.value;
    } else if (code === OPEN_BRACKET || code === OPEN_BRACE) {
      cost += BYTES.container;
      outer.push(shape);
      shape = seed;
    } else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) {
      shape = outer.pop() ?? seed;
    }
    if (cost > budget) throw overLimit(`the JSON would take over ${budget} bytes of memory`, "bodyBytes");
  }
}

/** Includes the closing quote, so that two keys differ from their concatenation. */
function hashOf(text: string, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at <= end; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  // Engines keep an integer of 31 bits without allocating.
  return hash >> 1;
}

/** A digit may also be written as an escape. */
function isIndex(text: string, start: number, end: number): boolean {
  const first = text.charCodeAt(start);
  return (
    (first === BACKSLASH || (first >= 48 && first <= 57)) && /^(?:(?:\\u003)?\d){1,10}$/.test(text.slice(start, end))
  );
}

/** The offset of the quote that closes the one at `start`, or one past the end. */
function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}

/** Points at the usual slips: a trailing comma, an open string, and what only JavaScript allows, such as NaN. */
function describeFault(text: string): string {
  const suspect = /,(?=\s*[\]}])|[^ \t\r\n\d+.,:[\]{}Eaeflnrstu-]/gu;
  for (let match = suspect.exec(text); match; match = suspect.exec(text)) {
    const { 0: found, index } = match;
    if (found !== '"') return `: unexpected "${escapeControls(found)}" at position ${index}`;
    suspect.lastIndex = endOfString(text, index) + 1;
    if (suspect.lastIndex > text.length) return `: the string at position ${index} is not closed`;
  }
  return "";
}
