import { toBytes } from "../../protocol/bytes.ts";
import { BadRequest } from "../../protocol/errors.ts";
import { parseMediaType } from "../media-type.ts";

export const CR = 13;
export const LF = 10;
const DASH = 45;
const MAX_PADDING = 256;

/** More than any boundary line takes, with its padding and both CRLFs. */
export const MAX_LINE_BYTES = 384;

/** What a place in the body turns out to be. `undecided` needs more bytes. */
export type Line = "opening" | "closing" | "content" | "undecided";

/** Recognises the lines that divide one body (RFC 2046 §5.1.1). */
export class Boundary {
  /** The boundary with its two leading dashes. */
  readonly text: string;
  /** After `classify` has found a line: the offset just past it. */
  lineEnd = 0;
  readonly #bytes: Uint8Array;
  readonly #search: Search;

  constructor(contentType: string) {
    this.text = `--${boundaryOf(contentType)}`;
    const delimiter = toBytes(`\r\n${this.text}`);
    this.#bytes = delimiter.subarray(2);
    this.#search = searchFor(delimiter);
  }

  /** The offset of the next CRLF that may lead a boundary line, even one cut off by the end of `bytes`; else that end. */
  find(bytes: Uint8Array, from: number): number {
    const whole = this.#search(bytes, from);
    if (whole >= 0) return whole;
    for (let at = Math.max(from, bytes.length - this.#bytes.length - 1); at < bytes.length; at++) {
      if (bytes[at] === CR && (at + 1 === bytes.length || bytes[at + 1] === LF)) return at;
    }
    return bytes.length;
  }

  /** Judges the line that starts at `start`. `ended` says that no bytes follow these. */
  classify(bytes: Uint8Array, start: number, ended: boolean): Line {
    const cutOff = ended ? "content" : "undecided";
    const matched = matchLength(bytes, start, this.#bytes);
    let at = start + matched;
    if (at >= bytes.length) return cutOff;
    if (matched < this.#bytes.length) return "content";

    if (bytes[at] === DASH) {
      if (at + 1 === bytes.length) return cutOff;
      if (bytes[at + 1] !== DASH) return "content";
      this.lineEnd = at + 2;
      if (this.lineEnd === bytes.length) return ended ? "closing" : "undecided";
      return (bytes[this.lineEnd] as number) <= 32 ? "closing" : "content";
    }
    while (bytes[at] === 32 || bytes[at] === 9) {
      if (++at - start - matched > MAX_PADDING) {
        throw new BadRequest(`a multipart boundary is followed by more than ${MAX_PADDING} spaces; remove them`);
      }
    }
    if (at === bytes.length || (bytes[at] === CR && at + 1 === bytes.length)) return cutOff;
    this.lineEnd = at + 2;
    return bytes[at] === CR && bytes[at + 1] === LF ? "opening" : "content";
  }
}

function boundaryOf(contentType: string): string {
  // A proxy or firewall that chose another boundary than ours would see other parts.
  const mentions = contentType.match(/boundary\s*=/gi) ?? [];
  if (mentions.length > 1) throw new BadRequest("the content-type has several boundary parameters; send one");
  if (/\s/.test(mentions[0] ?? "")) throw new BadRequest('the content-type has a space in "boundary="; remove it');

  const boundary = parseMediaType(contentType).params.get("boundary");
  if (!boundary) {
    throw new BadRequest("the multipart content-type has no boundary; with a FormData body, let the client set it");
  }
  if (!/^[ -~]{1,70}$/.test(boundary)) {
    throw new BadRequest("a multipart boundary must be at most 70 printable ASCII characters");
  }
  return boundary;
}

/** Gives the offset of the first whole match at or after `from`, or -1. */
export type Search = (bytes: Uint8Array, from: number) => number;

/**
 * Horspool's search over pairs of bytes, which skips most of the input unseen. A delimiter's first byte, CR, occurs
 * nowhere else in it, so partial matches cannot overlap and the worst case is linear too.
 */
export function searchFor(delimiter: Uint8Array): Search {
  const { length } = delimiter;
  const last = length - 1;
  // A match may start at a CR, whatever comes before it.
  const anyCr = (delimiter[0] as number) << 3;
  const skips = new Uint8Array(2048).fill(length).fill(last, anyCr, anyCr + 8);
  for (let index = 1; index < last; index++) skips[pairAt(delimiter, index)] = last - index;
  const lastPair = pairAt(delimiter, last);

  return (bytes, from) => {
    for (let end = from + last; end < bytes.length; ) {
      const pair = pairAt(bytes, end);
      if (pair === lastPair && matchLength(bytes, end - last, delimiter) > last) return end - last;
      // The usual step has a branch of its own, so that the processor can load the next pair before judging this one.
      if (skips[pair] === length) end += length;
      else end += skips[pair] as number;
    }
    return -1;
  };
}

/** A byte and three bits of the one before it, which keeps the table small. */
function pairAt(bytes: Uint8Array, index: number): number {
  return ((bytes[index] as number) << 3) | ((bytes[index - 1] as number) & 7);
}

/** How many of the first bytes of `pattern` stand at `offset`. */
export function matchLength(bytes: Uint8Array, offset: number, pattern: Uint8Array): number {
  const most = Math.min(pattern.length, bytes.length - offset);
  let length = 0;
  while (length < most && bytes[offset + length] === pattern[length]) length++;
  return length;
}
