import { BadRequest, escapeControls } from "../protocol/errors.ts";
import { decodeKorean } from "./korean.ts";

const utf8 = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Decodes a whole document, dropping its byte order mark. Malformed bytes become U+FFFD.
 *
 * @param charset A name of a charset in the WHATWG Encoding Standard. Default: UTF-8. An unknown one is a 415.
 * @example decodeText(Uint8Array.of(0x80), "windows-1252") // "€"
 */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  const text = decodeValue(bytes, markedEncoding(bytes, charset) ?? charset);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** Decodes a multipart field. Browsers send UTF-8 with no mark, so there a leading U+FEFF is the user's text. */
export function decodeField(bytes: Uint8Array, charset: string | undefined): string {
  return bytes[0] === 0xef && encodingOf(charset) === "utf-8" ? decodeValue(bytes) : decodeText(bytes, charset);
}

/** Decodes a piece of a document, in which a leading U+FEFF is data. */
export function decodeValue(bytes: Uint8Array, charset?: string): string {
  const encoding = encodingOf(charset);
  if (encoding === "utf-8") return utf8.decode(bytes);
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  if (decoder.encoding === "euc-kr" && decoder.decode(Uint8Array.of(0x81, 0x41)) !== "갂") {
    return decodeKorean(bytes, decoder);
  }
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1, which has no € or curly quotes.
  const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  // Big5 has no private-use characters. Node gives them for the additions that it lacks, which would lose the text.
  if (decoder.encoding === "big5" && /\p{Co}/u.test(text)) {
    throw new BadRequest("the text has Big5 extension characters that this runtime cannot decode; send UTF-8", 415);
  }
  return decoder.encoding === "shift_jis" ? restoreControls(text, decoder) : text;
}

/**
 * The encoding that a byte order mark names. An editor wrote it and a default often wrote the label, so the mark wins.
 * In a legacy charset the same bytes are letters, so against such a label the rest must bear the mark out.
 */
export function markedEncoding(bytes: Uint8Array, charset: string | undefined): string | undefined {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const marked =
    mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : mark === 0xefbb && bytes[2] === 0xbf && "utf-8";
  if (!marked) return undefined;
  if (mark === 0xfffe && bytes[2] === 0 && bytes[3] === 0 && !charset?.includes("16")) throw unsupported("utf-32");
  const labelled = charset && findEncoding(charset);
  if (!labelled || labelled.startsWith("utf")) return marked;
  return isValid(bytes, marked) && (marked === "utf-8" || bytes.includes(0)) ? marked : undefined;
}

export function isValid(bytes: Uint8Array, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** The Encoding Standard's name for a charset, such as `windows-1252` for `latin-1`. An unknown one is a 415. */
export function encodingOf(charset: string | undefined): string {
  if (!charset || charset === "utf-8" || charset === "UTF-8") return "utf-8";
  const encoding = findEncoding(charset);
  if (!encoding) throw unsupported(charset);
  return encoding;
}

/** How Python, Java, .NET, Ruby, PHP and MySQL name charsets, without case or punctuation, and the standard's label. */
const SPELLINGS: [RegExp, string][] = [
  [/^(?:utf8(?:sig|bom|mb[34]|n)?|u8|cp65001)$/, "utf-8"],
  [/^(?:x?utf16|ucs2)(?:le(?:bom)?)?$|^unicodelittle(?:unmarked)?$/, "utf-16le"],
  [/^(?:utf16|ucs2)be$|^unicodebig(?:unmarked)?$/, "utf-16be"],
  [/^(?:iso)?8859(\d\d?)$/, "iso-8859-$1"],
  [/^x?(?:cp|ms|win|windows)(125\d|874)$/, "windows-$1"],
  [/^(?:x?(?:cp|ms|windows)932|windows31j|shiftjis|sjiswin)$/, "shift_jis"],
  [/^(?:x?(?:cp|ms|mswin|windows)936|euccn)$/, "gbk"],
  [/^(?:x?(?:cp|ms|windows)949|uhc|euckr|ksc56011987)$/, "euc-kr"],
  [/^(?:x?(?:cp|ms|windows)950|big5hkscs)$/, "big5"],
  [/^(?:eucjp|ujis)$/, "euc-jp"],
  [/^iso2022jp$/, "iso-2022-jp"],
  [/^koi8([ru])$/, "koi8-$1"],
  [/^x?mac(roman|cyrillic)$/, "x-mac-$1"],
  [/^latin7$/, "iso-8859-13"],
  [/^latin8$/, "iso-8859-14"],
  [/^latin9$/, "iso-8859-15"],
  [/^latin10$/, "iso-8859-16"],
  [/^tis620$/, "tis-620"],
  [/^usascii$/, "ascii"],
];

function findEncoding(charset: string): string | undefined {
  const bare = charset.toLowerCase().replace(/[-_ '"]/g, "");
  const spelling = SPELLINGS.find(([pattern]) => pattern.test(bare));
  for (const label of spelling ? [bare.replace(...spelling)] : [charset, bare]) {
    try {
      return new TextDecoder(label).encoding;
    } catch {
      // Not a label that this runtime knows.
    }
  }
  return undefined;
}

function unsupported(charset: string): BadRequest {
  return new BadRequest(`the charset "${escapeControls(charset.slice(0, 64))}" is not supported; send UTF-8`, 415);
}

const ROTATED_CONTROLS = "\x1a\x1c\x7f";

/** Node's Shift_JIS is IBM's table, which exchanges three control characters. */
function restoreControls(text: string, decoder: TextDecoder): string {
  const decoded = decoder.decode(Uint8Array.of(0x1a, 0x1c, 0x7f));
  if (decoded === ROTATED_CONTROLS) return text;
  return text.replace(/\p{Cc}/gu, (control) => ROTATED_CONTROLS[decoded.indexOf(control)] ?? control);
}
