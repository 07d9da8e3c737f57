import type { Content } from "../../src/fetch/exchange.ts";
import { FetchExchange, newResponse } from "../../src/fetch/fetch-exchange.ts";
import { mayHaveBody } from "../../src/fetch/request-body.ts";
import { Transfer } from "../../src/fetch/transfer.ts";
import { bodySize } from "../../src/protocol/body.ts";
import { nativeOf, streamLength } from "../../src/protocol/native.ts";
import { readerOf, type StreamReader } from "../../src/protocol/stream-reader.ts";
import type { MaybePromise, ResponseHeaders } from "../../src/protocol/types.ts";

declare const FixedLengthStream: new (length: number) => TransformStream<Uint8Array, Uint8Array>;
declare const IdentityTransformStream: new () => TransformStream<Uint8Array, Uint8Array>;

interface WorkerRequest extends Request {
  cf?: { clientAcceptEncoding?: string; httpProtocol?: string };
}

/** workerd discards this much of an unread upload itself. With more, it resets the connection and loses the answer. */
const DISCARDED_BY_RUNTIME = 65_536;
/** How long the rest of an unread upload is given to arrive: behind an answer that has been sent, and ahead of one. */
const DISCARD_BEHIND_MS = 10_000;
const DISCARD_AHEAD_MS = 1000;
/** How long a request outlives a broken transfer, so that a producer's `finally` can run. */
const WIND_DOWN_MS = 1000;

/** A comma before what looks like the next cookie. Prefixed names are left out, so that a value can't pose as one. */
const COOKIE_LINE_BREAK = /, (?!__Host-|__Secure-)(?=[\w!#$%&'*+.^`|~-]+=)/gi;

export class WorkerExchange extends FetchExchange {
  #upload: StreamReader<Uint8Array> | undefined;

  override header(name: string): string | undefined {
    if (name === "accept-encoding") {
      // Cloudflare replaces this header with what its own network accepts.
      const sent = (this.original as WorkerRequest).cf?.clientAcceptEncoding;
      if (sent !== undefined) return sent || undefined;
    }
    const value = super.header(name);
    // workerd joins cookie lines with a comma, as it does other headers.
    return name === "cookie" ? value?.replace(COOKIE_LINE_BREAK, "; ") : value;
  }

  override address(): string | undefined {
    return super.header("cf-connecting-ip");
  }

  override protocol(): string | undefined {
    return (this.original as WorkerRequest).cf?.httpProtocol;
  }

  send(status: number, headers: ResponseHeaders, content: Content): MaybePromise<Response> {
    if (content instanceof Transfer) {
      // workerd sends the length that a stream knows, and ignores the header.
      const stream = !this.#hasUnreadUpload() && this.nativeStream(content);
      return newResponse(
        stream && streamLength(stream) === content.length ? stream : this.#pump(content),
        status,
        headers,
      );
    }
    if (!this.#hasUnreadUpload()) return newResponse(content, status, headers);
    // An upload can be read only while the response is open, so one with content is held open behind its last byte.
    const size = content && bodySize(content);
    if (size) return newResponse(this.#pump(new Transfer(this.env, content, size, () => {})), status, headers);
    return this.#discardUpload(DISCARD_AHEAD_MS).then(() => newResponse(content, status, headers));
  }

  /**
   * Until it is read, an error's stack holds its frames, and so this exchange and its Request. workerd keeps the error
   * in the Request's body, out of the collector's sight, so each broken upload would stay in memory for good.
   */
  protected async pull(): Promise<Uint8Array | undefined> {
    try {
      const { body } = this.original;
      if (body) this.#upload ??= readerOf(body, streamLength(body));
      return (await this.#upload?.next())?.value;
    } catch (error) {
      void (error as Error | undefined)?.stack;
      throw error;
    }
  }

  /**
   * Only workerd's own streams keep a length and fail a write when the client has left. `waitUntil` keeps the request
   * alive past that moment, so that the body is closed.
   */
  #pump(transfer: Transfer): ReadableStream {
    const { length } = transfer;
    const { readable, writable } = length === undefined ? new IdentityTransformStream() : new FixedLengthStream(length);
    let sink: WritableStream | WritableStreamDefaultWriter = writable;
    // Where the platform signals that the client has left, a quiet stream hears of it before its next write.
    const { signal } = this.original;
    signal.addEventListener("abort", () => transfer.cancel());
    const left = (error: unknown): never => {
      transfer.cancel();
      throw error;
    };
    const pump = async (): Promise<void> => {
      try {
        const native = await nativeOf(transfer.body, "piped");
        if (native instanceof ReadableStream) await native.pipeTo(writable, { preventClose: true, signal });
        else {
          sink = writable.getWriter();
          for (let bytes = await transfer.next(); bytes; bytes = await transfer.next())
            await sink.write(bytes).catch(left);
        }
        if (this.#hasUnreadUpload()) await this.#discardUpload(length ? DISCARD_BEHIND_MS : DISCARD_AHEAD_MS);
        await sink.close();
        transfer.end();
      } catch (error) {
        transfer.end(error);
        await sink.abort(error).catch(() => {});
        await new Promise((resolve) => setTimeout(resolve, WIND_DOWN_MS));
      }
    };
    const pumping = pump();
    this.keeper?.waitUntil(pumping);
    return readable;
  }

  #hasUnreadUpload(): boolean {
    const { upload, original } = this;
    if (upload === "read" || !mayHaveBody(this.method) || !original.body) return false;
    const small = Number(this.header("content-length")) <= DISCARDED_BY_RUNTIME;
    // A handler that was given the Request has taken its body over.
    return !small && !(upload === "untouched" && original.bodyUsed);
  }

  async #discardUpload(milliseconds: number): Promise<void> {
    this.upload = "abandoned";
    let late = false;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const discard = async (): Promise<void> => {
      while (!late && (await this.pull()));
    };
    // A failure means that the client has left, or that the app took the body through the Request itself.
    await Promise.race([
      discard().catch(() => {}),
      new Promise((resolve) => (timer = setTimeout(resolve, milliseconds))),
    ]);
    late = true;
    clearTimeout(timer);
  }
}
