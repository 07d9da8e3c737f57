import { BytesReader } from "../protocol/bytes-reader.ts";
import { BodyClosed, inBackground, logError } from "../protocol/errors.ts";
import { lazyStream } from "../protocol/lazy-stream.ts";
import type { Body, Env } from "../protocol/types.ts";
import { inBatches } from "./batches.ts";

/** A live body on its way to the client. It holds the body to its declared length, and ends exactly once. */
export class Transfer {
  declare readonly body: Body;
  declare readonly length: number | undefined;
  readonly #env: Env;
  readonly #reader: BytesReader;
  readonly #read: () => Promise<Uint8Array | undefined>;
  #onEnd: ((error: unknown) => void) | undefined;
  #sent = 0;

  constructor(env: Env, body: Body, length: number | undefined, onEnd: (error: unknown) => void) {
    this.body = body;
    this.length = length;
    this.#env = env;
    this.#reader = new BytesReader(body);
    this.#read = inBatches(this.#reader);
    this.#onEnd = onEnd;
  }

  /** The next bytes, or `undefined` at the end. After a rejection, which is logged, the host must break the transfer. */
  async next(): Promise<Uint8Array | undefined> {
    try {
      const value = await this.#read();
      if (!this.#onEnd) return undefined;
      this.#sent += value?.length ?? 0;
      if (value && (this.length === undefined || this.#sent < this.length)) return value;
      // The last bytes wait until the body has really ended: once a client has them, it takes the response for whole.
      if (value && this.#sent === this.length) this.#sent += (await this.#read())?.length ?? 0;
      if (this.length !== undefined && this.#sent !== this.length) {
        throw new RangeError(`content-length is ${this.length}, but the body gave ${this.#sent} bytes`);
      }
      this.end();
      return value;
    } catch (error) {
      if (!this.#onEnd) return undefined;
      this.end(error ?? new Error("the response body failed"));
      throw new BodyClosed("the response body failed");
    }
  }

  /** Stops the body because the client has left. It does nothing after the end. */
  cancel(): void {
    this.#end(new BodyClosed("the client left"));
  }

  /** Ends the transfer as sent, or with a failure, which is logged. It does nothing after the end. */
  end(error?: unknown): void {
    if (this.#onEnd && error !== undefined) logError(this.#env, error);
    this.#end(error);
  }

  #end(error: unknown): void {
    const onEnd = this.#onEnd;
    if (!onEnd) return;
    this.#onEnd = undefined;
    inBackground(this.#env, () => this.#reader.close());
    onEnd(error);
  }
}

/** A transfer as a stream, for a host that pulls. `start` is for one that may have to break it. */
export function toStream(
  transfer: Transfer,
  start?: (controller: ReadableStreamDefaultController) => void,
): ReadableStream<Uint8Array> {
  return lazyStream(
    () => transfer.next(),
    () => transfer.cancel(),
    start,
    transfer.length,
  );
}
