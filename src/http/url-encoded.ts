import { decodeText, decodeValue, encodingOf, markedEncoding } from "./charset.ts";
import { percentDecode } from "./form-encoding.ts";
import { eachPair, type QueryOptions } from "./query.ts";

/** A browser fills a hidden field of this name with the encoding that it used for the form. */
const CHARSET_FIELD = /(?:^|&)_charset_=([\w.:-]+)(?:&|$)/i;

/** The fields of an `application/x-www-form-urlencoded` body, in its declared charset or else that of its `_charset_`. */
export function urlEncodedEntries(
  bytes: Uint8Array,
  declared: string | undefined,
  options: QueryOptions,
): [name: string, value: string | null][] {
  const entries: [string, string | null][] = [];
  const add = (name: string, value: string | null) => entries.push([name, value]);
  const unicode = markedEncoding(bytes, declared) ?? unmarkedUtf16(bytes, declared);
  const text = withoutEnding(decodeText(bytes, unicode));
  const encoding = unicode ?? encodingOf(declared || CHARSET_FIELD.exec(text)?.[1]);
  if (encoding.startsWith("utf")) eachPair(text, options, undefined, add);
  else {
    // Shift_JIS leaves some second bytes unescaped, so a whole component is unescaped before any of it is decoded.
    const decode = (component: string) =>
      decodeValue(percentDecode(binaryBytes(component.replaceAll("+", " "))), encoding);
    eachPair(withoutEnding(binaryString(bytes)), options, decode, add);
  }
  return entries;
}

/** Browsers send a form labelled UTF-16 as UTF-8 (URL Standard, "get an output encoding"). In a real one `=` has a zero. */
function unmarkedUtf16(bytes: Uint8Array, declared: string | undefined): string | undefined {
  const encoding = encodingOf(declared);
  if (!encoding.startsWith("utf-16") || !bytes.includes(0)) return undefined;
  return bytes[0] === 0 && bytes[1] !== 0 && bytes.indexOf(61) % 2 === 1 ? "utf-16be" : encoding;
}

/** A form that was saved as a file ends in a line break, and old Safari's in a NUL. In a value, either is escaped. */
function withoutEnding(text: string): string {
  let end = text.length;
  while (end > 0 && "\r\n\0 \t".includes(text[end - 1] as string)) end--;
  return /[\r\n\0]/.test(text.slice(end)) ? text.slice(0, end) : text;
}

/** One character for each byte. */
function binaryString(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

function binaryBytes(text: string): Uint8Array {
  return new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
}
