import { concatBytes } from "../protocol/bytes.ts";
import type { BytesReader } from "../protocol/bytes-reader.ts";

const BATCH_BYTES = 16_384;
/** A chunk that takes more turns of the microtask queue than this is waiting for something. */
const PATIENCE = 32;

function ignore(): void {}

/**
 * Reads a body, joining small chunks that are ready one after another: a write to a socket costs far more than a copy.
 * Nothing waits for I/O or a timer, so a live chunk still leaves when it is written. The first goes alone, at once.
 */
export function inBatches(reader: BytesReader): () => Promise<Uint8Array | undefined> {
  let ahead: ReturnType<BytesReader["next"]> | undefined;
  let started = false;

  return async () => {
    let { value } = await (ahead ?? reader.next());
    ahead = undefined;
    if (!started || !value || value.length > BATCH_BYTES / 2) {
      started = true;
      return value;
    }
    const take = (result: { value?: Uint8Array | undefined }): unknown => (value = result.value);
    const pieces: Uint8Array[] = [];
    let size = 0;
    while (value && size + value.length <= BATCH_BYTES) {
      pieces.push(value);
      size += value.length;
      value = undefined;
      ahead = reader.next();
      // A failure is thrown by the next call, after the bytes that came before it.
      ahead.then(take, ignore);
      for (let turn = 0; !value && turn < PATIENCE; turn++) await undefined;
    }
    return concatBytes(pieces);
  };
}
