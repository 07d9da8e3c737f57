import { decodeField } from "../charset.ts";
import { Collector } from "./collector.ts";
import { type Head, parseHead } from "./head.ts";
import { checkLimit, type MultipartLimits } from "./limits.ts";
import { Parser } from "./parser.ts";

interface Entry {
  head: Head;
  /** The form's charset when `head` was read. */
  charset: string | undefined;
  content: Collector;
}

/**
 * Reads a whole multipart body into memory: its fields and files, in order.
 *
 * @example const entries = await multipartEntries(env["rack.input"], env.CONTENT_TYPE, limits);
 */
export async function multipartEntries(
  input: AsyncIterable<Uint8Array>,
  contentType: string,
  limits: MultipartLimits,
): Promise<[name: string, value: string | File][]> {
  const parser = new Parser(input, contentType, limits);
  const entries: Entry[] = [];
  let content = new Collector();
  let contentBytes = 0;
  let fieldBytes = 0;

  for (let token = parser.next(); token !== "done"; token = parser.next()) {
    if (token === "starved") await parser.fill();
    else if (token === "head") {
      content = new Collector();
      entries.push({ head: parser.head, charset: parser.charset, content });
    } else if (token === "content") {
      content.add(parser.bytes);
      contentBytes += parser.bytes.length;
      if (parser.head.filename === undefined) fieldBytes += parser.bytes.length;
      checkLimit(limits, "fieldBytes", fieldBytes);
    }
    checkLimit(limits, "bufferedBytes", parser.headBytes + contentBytes);
  }
  // Text is decoded last, because `_charset_` may be the last field.
  return entries.map((entry) => decodeEntry(entry, parser.charset));
}

function decodeEntry(entry: Entry, charset: string | undefined): [string, string | File] {
  const head = entry.charset === charset ? entry.head : parseHead(entry.head.bytes, charset);
  if (head.filename === undefined) return [head.name, decodeField(entry.content.bytes(), head.charset ?? charset)];
  return [head.name, createFile(entry.content.pieces, head.filename, head.type ?? "")];
}

function createFile(pieces: Uint8Array[], name: string, declared: string): File {
  const type = /^[ -~]*$/.test(declared) ? declared.toLowerCase() : "";
  const file = new File(pieces as Uint8Array<ArrayBuffer>[], name, { type });
  // Bun adds a charset to the text types that it knows.
  return file.type === type ? file : Object.defineProperty(file, "type", { value: type });
}
