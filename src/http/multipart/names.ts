import { concatBytes, toBytes } from "../../protocol/bytes.ts";
import { percentEncode } from "../../protocol/path.ts";
import { decodeValue } from "../charset.ts";
import { percentDecode } from "../form-encoding.ts";

/**
 * Undoes each way of quoting a name: MIME's backslashes and encoded words, and the three escapes of browsers. Those and
 * curl send a percent sign as it is (HTML, "multipart/form-data encoding"), so `a%20b` is that name.
 */
export function decodeName(value: string): string {
  return (value.startsWith("=?") && decodeWords(value)) || decodeBrowserEscapes(dropBackslashes(value));
}

/**
 * Reads `name` or `filename` from a header's parameters. The forms `filename*` (RFC 8187) and `filename*0*` (RFC 2231)
 * win. Their charset, if it is unknown, is an error only where no plain parameter can stand in.
 */
export function readName(params: Map<string, string>, key: "name" | "filename"): string | undefined {
  const plain = params.get(key);
  try {
    const extended = extendedValue(params, key);
    if (extended || plain === undefined) return extended;
  } catch (error) {
    if (plain === undefined) throw error;
  }
  return decodeName(plain);
}

function extendedValue(params: Map<string, string>, key: string): string | undefined {
  let value = params.get(`${key}*`);
  if (value === undefined) {
    for (let index = 0; ; index++) {
      const piece = params.get(`${key}*${index}*`) ?? params.get(`${key}*${index}`)?.replace(/[%']/g, percentEncode);
      if (piece === undefined) break;
      value = (value ?? "") + piece;
    }
  }
  if (value === undefined) return undefined;
  const [, charset, encoded = value] = /^([^']*)'[^']*'(.*)$/s.exec(value) ?? [];
  return decodeValue(percentDecode(toBytes(encoded)), charset);
}

const ENCODED_WORD = /=\?([^?\s*]+)(?:\*[\w-]+)?\?([bq])\?([^?\s]*)\?=\s*/giy;

/** RFC 2047's `=?utf-8?B?…?=`, which .NET writes. A name that only resembles it gives `undefined`. */
function decodeWords(value: string): string | undefined {
  const words = [...value.matchAll(ENCODED_WORD)];
  const charset = words[0]?.[1];
  if (words.map(([word]) => word).join("") !== value || words.some((word) => word[1] !== charset)) return undefined;
  try {
    const pieces = words.map(([, , kind, text = ""]) =>
      kind === "b" || kind === "B"
        ? Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0))
        : percentDecode(toBytes(text.replaceAll("%", "%25").replaceAll("=", "%").replaceAll("_", " "))),
    );
    return decodeValue(concatBytes(pieces), charset);
  } catch {
    return undefined;
  }
}

/** Quotes a field's or a file's name as browsers do, doubling only the backslashes that would be read as escapes. */
export function encodeName(name: string): string {
  return name.replace(/["\r\n]/g, encodeURIComponent).replace(/\\(?=\\|$)/g, "\\\\");
}

/** Any other backslash is data: browsers escape none, and Windows paths are full of them. */
function dropBackslashes(value: string): string {
  return value.includes("\\") ? value.replace(/\\(["\\])/g, "$1") : value;
}

function decodeBrowserEscapes(value: string): string {
  return value.includes("%") ? value.replace(/%(?:22|0D|0A)/g, decodeURIComponent) : value;
}

export function basename(path: string): string {
  return path.split(/[/\\]/).findLast(Boolean) ?? "";
}
