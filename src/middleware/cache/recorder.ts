import { BodyReader } from "../../protocol/body-reader.ts";
import { concatBytes } from "../../protocol/bytes.ts";
import type { Body } from "../../protocol/types.ts";

/** A body that takes longer is not stored. Workers let a request outlive its response by no more. */
const MAX_RECORDING_MS = 30_000;
/** The most that one cache's recordings hold together, unless a single body may be larger. */
const MAX_HELD_BYTES = 33_554_432;
/** About what a piece costs besides its bytes. */
const PIECE_BYTES = 256;
/** A share this old belongs to a request that Workers dropped, or to a body that nobody closed. */
const FORGOTTEN_MS = 300_000;

/** What one recording holds of the bound. */
interface Share {
  bytes: number;
  readonly since: number;
}

/** The whole content of a body, or why there is none. */
export type Copy = Uint8Array | "broken" | "over a limit";

/** Copies live bodies on their way to clients, within one bound on the memory that this takes. */
export class Recorder {
  readonly #bodyBytes: number;
  readonly #shares = new Set<Share>();
  #held = 0;

  constructor(bodyBytes: number) {
    this.#bodyBytes = bodyBytes;
  }

  /**
   * Reads a body at its own pace, so that a client that is slow or leaves holds up nobody who waits for the copy. Once
   * the copy is given up, the client sets the pace again. The client is sent `body`, and `copy` never rejects.
   */
  record(original: Body): { body: Body; copy: Promise<Copy> } {
    const reader = new BodyReader(original);
    const share = { bytes: 0, since: Date.now() };
    this.#shares.add(share);
    /** The reads that were begun for the copy, from the first that the client has not taken. */
    const ahead: Promise<Uint8Array | undefined>[] = [];
    let copying = true;
    let left = false;

    const releaseIfDone = (): void => {
      if (!copying && (left || ahead.length === 0)) this.#release(share);
    };
    const read = async (): Promise<Uint8Array | undefined> => {
      const { value } = await reader.next();
      // A producer may use its buffer again.
      return value && new Uint8Array(value);
    };
    const readAll = async (): Promise<Copy> => {
      const pieces: Uint8Array[] = [];
      for (let size = 0; copying; ) {
        const reading = read();
        ahead.push(reading);
        // This is the first to await the read, so the next one is in line before the client can ask for it.
        const piece = await reading;
        if (!piece) return concatBytes(pieces);
        pieces.push(piece);
        size += piece.length;
        if (!this.#take(share, piece.length + PIECE_BYTES) || size > this.#bodyBytes) break;
      }
      return "over a limit";
    };
    const copy = async (): Promise<Copy> => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const late = new Promise<Copy>((resolve) => (timer = setTimeout(resolve, MAX_RECORDING_MS, "over a limit")));
      // The client hears of a failure from its own read.
      const outcome = await Promise.race([readAll().catch((): Copy => "broken"), late]);
      clearTimeout(timer);
      copying = false;
      releaseIfDone();
      if (left) await reader.return().catch(() => {});
      return outcome;
    };

    const body = {
      async next(): Promise<IteratorResult<Uint8Array, undefined>> {
        const value = await (ahead.shift() ?? (await reader.next()).value);
        releaseIfDone();
        return value ? { done: false, value } : { done: true, value };
      },
      close() {
        left = true;
        releaseIfDone();
        return copying ? undefined : reader.close();
      },
      [Symbol.asyncIterator]: () => body,
    };
    return { body, copy: copy() };
  }

  #take(share: Share, bytes: number): boolean {
    if (!this.#shares.has(share)) return false;
    share.bytes += bytes;
    this.#held += bytes;
    if (this.#held <= Math.max(MAX_HELD_BYTES, 2 * this.#bodyBytes)) return true;
    for (const other of this.#shares) if (other.since + FORGOTTEN_MS < Date.now()) this.#release(other);
    return false;
  }

  #release(share: Share): void {
    if (this.#shares.delete(share)) this.#held -= share.bytes;
  }
}
