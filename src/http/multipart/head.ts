import { BadRequest } from "../../protocol/errors.ts";
import { decodeValue } from "../charset.ts";
import { eachParameter, parseMediaType } from "../media-type.ts";
import { basename, decodeName, readName } from "./names.ts";

/** What a part's headers say. */
export interface Head {
  name: string;
  /** Absent for a text field. */
  filename: string | undefined;
  type: string | undefined;
  /** The charset that the part itself declares. */
  charset: string | undefined;
  /** The headers as text, and as they came. */
  text: string;
  bytes: Uint8Array;
}

/** Headers declare no charset of their own: they are UTF-8 if they can be, and else in the field's or the form's. */
export function parseHead(bytes: Uint8Array, formCharset: string | undefined): Head {
  const head = readHead(decodeValue(bytes), bytes);
  const charset = (head.filename === undefined && head.charset) || formCharset;
  if (!charset || /^utf/i.test(charset)) return head;
  // ISO-2022-JP is valid UTF-8, and shows only by its escapes.
  const legacy = head.text.includes("\ufffd") || head.text.includes("\x1b");
  return legacy ? readHead(decodeValue(bytes, charset), bytes) : head;
}

function readHead(text: string, bytes: Uint8Array): Head {
  const head: Head = { name: "", filename: undefined, type: undefined, charset: undefined, text, bytes };
  let disposition: string | undefined;
  let id: string | undefined;
  eachHeader(text, (name, value) => {
    if (name === "content-type") head.type ??= value;
    else if (name === "content-id") id ??= value;
    else if (name !== "content-disposition") return;
    else if (disposition === undefined) disposition = value;
    else throw new BadRequest("a multipart part has two content-disposition headers; is a blank line missing?");
  });

  if (disposition === undefined) head.name = id ?? "";
  else readDisposition(disposition, head);
  head.name ||= head.filename || `${head.type || "text/plain"}[]`;
  if (head.type?.includes(";")) head.charset = parseMediaType(head.type).params.get("charset") || undefined;
  return head;
}

/** As browsers write it. They escape no backslash, so one before a closing quote must not hide that quote. */
const BROWSER_DISPOSITION = /^form-data; name="([^"]*)"(?:; filename="([^"]*)")?$/;

function readDisposition(disposition: string, head: Head): void {
  const [, field, file] = BROWSER_DISPOSITION.exec(disposition) ?? [];
  if (field !== undefined) {
    head.name = decodeName(field);
    head.filename = file && basename(decodeName(file));
    return;
  }
  const params = new Map<string, string>();
  eachParameter(disposition, (name, value) => params.set(name, value));
  const filename = readName(params, "filename");
  head.name = readName(params, "name") ?? "";
  head.filename = filename && basename(filename);
}

/** Visits each header, unfolded (RFC 5322 §2.2.3), with its name in lower case. Lines without a colon are skipped. */
export function eachHeader(text: string, visit: (name: string, value: string) => void): void {
  for (let start = 0, end = 0; start < text.length; start = end + 2) {
    const firstEnd = text.indexOf("\r\n", start);
    end = firstEnd;
    while (end >= 0 && (text[end + 2] === " " || text[end + 2] === "\t")) end = text.indexOf("\r\n", end + 2);
    if (end < 0) end = text.length;

    const line = end === firstEnd ? text.slice(start, end) : text.slice(start, end).replaceAll("\r\n", "");
    const colon = line.indexOf(":");
    if (colon > 0) visit(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
}
