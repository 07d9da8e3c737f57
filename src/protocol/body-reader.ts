import { ensure } from "./app.ts";
import { BytesReader, DONE } from "./bytes-reader.ts";
import { NATIVE, type Native, nativeOf, type Sending } from "./native.ts";
import type { Body, MaybePromise } from "./types.ts";

/** A `BytesReader` that is a body itself, for a layer to put in the place of the one that it reads. */
export class BodyReader extends BytesReader implements AsyncIterableIterator<Uint8Array> {
  #untouched: Body | undefined;
  #onClose: (() => unknown) | undefined;

  constructor(body: Body, onClose?: () => unknown) {
    super(body);
    this.#untouched = body;
    this.#onClose = onClose;
  }

  override nextUnless(takes?: (bytes: Uint8Array) => boolean): Promise<IteratorResult<Uint8Array, undefined>> {
    this.#untouched = undefined;
    return super.nextUnless(takes);
  }

  async return(): Promise<typeof DONE> {
    await this.close();
    return DONE;
  }

  override close(): MaybePromise<void> {
    const onClose = this.#onClose;
    this.#untouched = this.#onClose = undefined;
    return closeThen(() => super.close(), onClose);
  }

  [NATIVE](sending: Sending): Native | undefined {
    return this.#untouched ? nativeOf(this.#untouched, sending) : undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

/** Runs `onClose` after `close`, even if that fails, and waits for both. */
export function closeThen(close: () => MaybePromise<void>, onClose?: () => unknown): MaybePromise<void> {
  if (!onClose) return close();
  let result: unknown;
  const closing = ensure(close, () => {
    result = onClose();
  });
  if (closing || result instanceof Promise) return Promise.resolve(closing).finally(() => result);
}
