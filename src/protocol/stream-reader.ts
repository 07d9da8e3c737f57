import { onWorkers } from "./runtime.ts";

const READ_BYTES = 65_536;

/** Unlike a stream's iterator, it can be cancelled while a read is pending. */
export interface StreamReader<T> {
  next(): Promise<{ done: boolean; value?: T | Uint8Array | undefined }>;
  return(): Promise<void>;
}

/**
 * Reads a stream. workerd's default reader gives a few KB at a time, and each read costs more than its bytes do, so
 * there a stream of bytes gives what has arrived, up to `size`.
 */
export function readerOf<T>(stream: ReadableStream<T>, size = onWorkers ? READ_BYTES : 0): StreamReader<T> {
  const sized = size > 0 && byteReader(stream);
  if (!sized) {
    const reader = stream.getReader();
    return { next: () => reader.read(), return: () => reader.cancel() };
  }
  let spare: ArrayBuffer | undefined;
  return {
    async next() {
      const view = new Uint8Array(spare ?? new ArrayBuffer(Math.min(size, READ_BYTES)));
      // The read detaches it, and another read may begin before this one ends.
      spare = undefined;
      const result = await sized.read(view);
      if (result.done) return { done: true };
      if (result.value.length * 2 >= result.value.buffer.byteLength) return result;
      // A short read is copied out, or a client that sends a byte at a time would pin 64 KB for each.
      spare = result.value.buffer;
      return { done: false, value: result.value.slice() };
    },
    return: () => sized.cancel(),
  };
}

/** A stream that a script made may have none. */
export function byteReader(stream: ReadableStream): ReadableStreamBYOBReader | undefined {
  try {
    return stream.getReader({ mode: "byob" });
  } catch {
    return undefined;
  }
}
