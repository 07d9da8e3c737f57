import type { IncomingMessage, ServerResponse } from "node:http";
import { BareExchange } from "../../src/fetch/bare-exchange.ts";
import type { Content, WorkKeeper } from "../../src/fetch/exchange.ts";
import { decodeHeader } from "../../src/fetch/header-text.ts";
import { abandonUpload } from "../../src/fetch/request-body.ts";
import { Transfer } from "../../src/fetch/transfer.ts";
import { unmapped } from "../../src/protocol/address.ts";
import type { ResponseHeaders } from "../../src/protocol/types.ts";

/** Speaks to `node:http` directly: a Request is made only if the app asks for it, and a Response never. */
export class NodeExchange extends BareExchange<void> {
  readonly #incoming: IncomingMessage;
  readonly #outgoing: ServerResponse;
  #left: AbortController | undefined;
  #chunks: AsyncIterator<Uint8Array> | undefined;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse, keeper: WorkKeeper) {
    super(incoming.method ?? "GET", undefined, keeper);
    this.#incoming = incoming;
    this.#outgoing = outgoing;
  }

  url(): string {
    const target = this.#incoming.url ?? "/";
    if (target[0] !== "/" && target !== "*") return target;
    // The authority counts only when there is no Host header.
    return `http://${this.header("host") ? "localhost" : `localhost:${this.#incoming.socket.localPort}`}${target}`;
  }

  /** Reads the raw lines, because Node's own table drops repeats of some headers where Fetch joins them. */
  header(name: string): string | undefined {
    const lines = this.#incoming.rawHeaders;
    let value: string | undefined;
    for (let index = 0; index < lines.length; index += 2) {
      if (lines[index]?.length !== name.length || lines[index]?.toLowerCase() !== name) continue;
      value = value === undefined ? lines[index + 1] : `${value}${name === "cookie" ? "; " : ", "}${lines[index + 1]}`;
    }
    return value && decodeHeader(value);
  }

  headerNames(): Iterable<string> {
    return new Set(this.#incoming.rawHeaders.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase()));
  }

  override address(): string | undefined {
    return unmapped(this.#incoming.socket.remoteAddress);
  }

  override protocol(): string {
    return `HTTP/${this.#incoming.httpVersion}`;
  }

  /** A socket forgets its peer when the client leaves. */
  override takeTime(): void {
    this.outliveRequest();
  }

  signal(): AbortSignal {
    if (!this.#left) {
      this.#left = new AbortController();
      this.#onLeave(() => this.#left?.abort());
    }
    return this.#left.signal;
  }

  protected async pull(): Promise<Uint8Array | undefined> {
    // Node discards an upload that is untouched when the response ends.
    if (!this.#chunks && this.#outgoing.writableFinished) this.upload = "abandoned";
    this.#chunks ??= this.#incoming.iterator({ destroyOnReturn: false });
    const { value } = await this.#chunks.next();
    // A Buffer's slice() and toString() differ from a Uint8Array's, which is what the other runtimes give.
    return value && new Uint8Array(value.buffer, value.byteOffset, value.length);
  }

  send(status: number, headers: ResponseHeaders, content: Content): void {
    const outgoing = this.#outgoing;
    // Only when Node has refused a body after taking its head.
    if (outgoing.headersSent) outgoing.destroy();
    else if (content instanceof Transfer || content instanceof Blob) {
      const transfer = content instanceof Blob ? new Transfer(this.env, content, content.size, () => {}) : content;
      outgoing.writeHead(status, withLength(headers, transfer.length));
      this.#pump(transfer).catch(() => outgoing.destroy());
    } else if (content === null) {
      outgoing.writeHead(status, withLength(headers, status === 205 ? 0 : headers["content-length"])).end();
    } else {
      // Node writes the head in the encoding of a string that follows it, which would encode its bytes twice.
      const bytes = typeof content === "string" ? Buffer.from(content) : content;
      outgoing.writeHead(status, withLength(headers, bytes.length)).end(bytes);
    }
  }

  override end(): void {
    if (this.upload !== "begun") return;
    abandonUpload(this, async () => {
      while (await this.pull());
    });
  }

  #onLeave(callback: () => void): void {
    const outgoing = this.#outgoing;
    const unlessFinished = (): void => {
      if (!outgoing.writableFinished) callback();
    };
    if (outgoing.destroyed) unlessFinished();
    else outgoing.once("close", unlessFinished);
  }

  async #pump(transfer: Transfer): Promise<void> {
    const outgoing = this.#outgoing;
    let resume: (() => void) | undefined;
    outgoing.on("drain", () => resume?.());
    this.#onLeave(() => {
      transfer.cancel();
      resume?.();
    });
    // Sends the head now, so that a quiet stream is seen to start. flushHeaders() would encode it as UTF-8.
    outgoing.write("", "latin1");
    for (let bytes = await transfer.next(); bytes; bytes = await transfer.next()) {
      if (!outgoing.write(bytes) && !outgoing.destroyed) await new Promise<void>((resolve) => (resume = resolve));
    }
    outgoing.end();
  }
}

/** The length goes last, because Node decodes a `content-disposition` that follows it, and throws on the result. */
function withLength(headers: ResponseHeaders, length: number | ResponseHeaders[string] | undefined): ResponseHeaders {
  if (length === undefined) return headers;
  const all: ResponseHeaders = { ...headers };
  if (all["content-disposition"] !== undefined) delete all["content-length"];
  all["content-length"] = String(length);
  return all;
}
