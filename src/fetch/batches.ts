import { concatBytes } from "../protocol/bytes.ts";
import type { BytesReader } from "../protocol/bytes-reader.ts";

const BATCH_BYTES = 16_384;
/** A chunk that takes more turns of the microtask queue than this is waiting for something. */
const PATIENCE = 32;

/**
 * Reads a body, joining small chunks that are ready one after another: a write to a socket costs far more than a copy.
 * Nothing waits for I/O or a timer, so a live chunk still leaves when it is written. The first goes alone, at once.
 */
export function inBatches(reader: BytesReader): () => Promise<Uint8Array | undefined> {
  let ahead: ReturnType<BytesReader["next"]> | undefined;
  let started = false;

  return async () => {
    const { value } = await (ahead ?? reader.next());
    ahead = undefined;
    if (!started || !value || value.length > BATCH_BYTES / 2) {
      started = true;
      return value;
    }
    const pieces = [value];
    let size = value.length;
    let patience = PATIENCE;
    ahead = reader.nextUnless((bytes) => {
      if (patience <= 0 || size + bytes.length > BATCH_BYTES) return false;
      pieces.push(bytes);
      size += bytes.length;
      patience = PATIENCE;
      return true;
    });
    // A failure is thrown by the next call, after the bytes that came before it.
    const stop = (): number => (patience = 0);
    ahead.then(stop, stop);
    for (; patience > 0; patience--) await undefined;
    return concatBytes(pieces);
  };
}
