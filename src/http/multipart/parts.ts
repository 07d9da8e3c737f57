import { escapeControls } from "../../protocol/errors.ts";
import { lazyStream } from "../../protocol/lazy-stream.ts";
import { decodeField, decodeText } from "../charset.ts";
import { Collector } from "./collector.ts";
import { eachHeader, type Head } from "./head.ts";
import { checkLimit, type MultipartLimits } from "./limits.ts";
import { Parser } from "./parser.ts";
import type { Token } from "./scanner.ts";

/**
 * One field or file of an upload, while it arrives. Read it once, in any one way, before asking for the next part.
 * If the upload is cut short, the read throws.
 *
 * @example for await (const chunk of part) hash.update(chunk);
 */
export interface Part extends AsyncIterable<Uint8Array> {
  readonly name: string;
  /** The client's name for a file, without its folders; `undefined` for a text field. Not safe as a path. */
  readonly filename: string | undefined;
  /** The part's `content-type`, as it was sent. */
  readonly type: string | undefined;
  /** Lower-case names. Of a repeated header, the first counts. */
  readonly headers: Readonly<Record<string, string>>;
  /** The content as a stream, which reads only as fast as it is read. */
  readonly body: ReadableStream<Uint8Array>;
  /** The same stream as `body`, under the name that `File` uses. */
  stream(): ReadableStream<Uint8Array>;
  /** The whole content, within the limit `bufferedBytes` and, for text fields together, `bodyBytes`. */
  bytes(): Promise<Uint8Array>;
  /** `bytes()`, decoded in the charset that the part or its form declares. */
  text(): Promise<string>;
}

export type { MultipartLimits };

/**
 * Gives each part as it arrives, reading no further than the consumer has. What is unread of a part is skipped.
 * Leaving the loop keeps the last part readable, so that it can be a response's body.
 *
 * @example for await (const part of multipartParts(env["rack.input"], env.CONTENT_TYPE, limits)) await store(part);
 */
export async function* multipartParts(
  input: AsyncIterable<Uint8Array>,
  contentType: string,
  limits: MultipartLimits,
): AsyncIterable<Part> {
  const parser = new Parser(input, contentType, limits);
  const upload: Upload = { parser, limits, current: undefined, fieldBytes: 0 };
  for (let token = parser.next(); token !== "done"; token = parser.next()) {
    if (token === "starved") await parser.fill();
    else if (token === "head") {
      upload.current = new StreamedPart(upload);
      yield upload.current;
      upload.current = undefined;
    }
  }
}

/** What the parts of one body share. */
interface Upload {
  parser: Parser;
  limits: MultipartLimits;
  /** The only part that may still be read. */
  current: Part | undefined;
  fieldBytes: number;
}

class StreamedPart implements Part {
  readonly name: string;
  readonly filename: string | undefined;
  readonly type: string | undefined;
  readonly #upload: Upload;
  readonly #head: Head;
  #headers: Record<string, string> | undefined;
  #body: ReadableStream<Uint8Array> | undefined;
  #claimed = false;

  constructor(upload: Upload) {
    this.#upload = upload;
    this.#head = upload.parser.head;
    this.name = this.#head.name;
    this.filename = this.#head.filename;
    this.type = this.#head.type;
  }

  get headers(): Record<string, string> {
    if (this.#headers) return this.#headers;
    const headers: Record<string, string> = Object.create(null);
    eachHeader(this.#head.text, (name, value) => {
      headers[name] ??= value;
    });
    this.#headers = headers;
    return headers;
  }

  get body(): ReadableStream<Uint8Array> {
    this.#body ??= streamOf(this[Symbol.asyncIterator]());
    return this.#body;
  }

  stream(): ReadableStream<Uint8Array> {
    return this.body;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    const parser = this.#claim();
    for (let token = this.#next(); token !== "end"; token = this.#next()) {
      if (token === "content") yield parser.bytes;
      else await parser.fill();
    }
  }

  async bytes(): Promise<Uint8Array> {
    const content = await this.#collect((bytes) => bytes);
    // A view would expose the neighbouring parts through its `buffer`, and keep them in memory.
    return content.length === content.buffer.byteLength ? content : content.slice();
  }

  text(): Promise<string> {
    const { charset } = this.#head;
    if (this.filename !== undefined) return this.#collect((bytes) => decodeText(bytes, charset));
    const formCharset = this.#upload.parser.charset;
    return this.#collect((bytes) => decodeField(bytes, charset ?? formCharset));
  }

  async #collect<Result>(convert: (bytes: Uint8Array) => Result): Promise<Result> {
    const parser = this.#claim();
    const upload = this.#upload;
    const content = new Collector();
    for (let token = this.#next(); token !== "end"; token = this.#next()) {
      if (token === "content") {
        content.add(parser.bytes);
        if (this.filename === undefined) {
          upload.fieldBytes += parser.bytes.length;
          checkLimit(upload.limits, "fieldBytes", upload.fieldBytes);
        }
        checkLimit(upload.limits, "bufferedBytes", content.size);
      } else await parser.fill();
    }
    return convert(content.bytes());
  }

  #claim(): Parser {
    if (this.#claimed) throw this.#misuse("was read already; a part can be read once");
    this.#claimed = true;
    return this.#upload.parser;
  }

  #next(): Token {
    if (this.#upload.current !== this) throw this.#misuse("was skipped; finish reading it before taking the next");
    return this.#upload.parser.next();
  }

  #misuse(problem: string): TypeError {
    return new TypeError(`parts(): the part "${escapeControls(this.name)}" ${problem}`);
  }
}

function streamOf(chunks: AsyncIterator<Uint8Array>): ReadableStream<Uint8Array> {
  return lazyStream(async () => (await chunks.next()).value);
}
