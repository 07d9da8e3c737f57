import { BodyReader } from "../../protocol/body-reader.ts";
import { concatBytes } from "../../protocol/bytes.ts";
import type { Body } from "../../protocol/types.ts";

/** A body that takes longer is not stored. Workers let a request outlive its response by no more. */
const MAX_RECORDING_MS = 30_000;
/** The most that one cache's recordings hold together, unless a single body may be larger. */
const MAX_HELD_BYTES = 33_554_432;
/** About what a piece costs besides its bytes. */
const PIECE_BYTES = 256;

/** What one recording holds of the bound. */
interface Share {
  held: number;
  deadline: number;
}

/** A live body that is being copied. */
export interface Recording {
  /** What the client is sent, in place of the original. */
  body: Body;
  /** The whole content, or `undefined` if it broke off or passed a limit. It never rejects. */
  content: Promise<Uint8Array | undefined>;
}

/** Copies live bodies on their way to clients, within one bound on the memory that this takes. */
export class Recorder {
  readonly #bodyBytes: number;
  readonly #running = new Set<Share>();
  #held = 0;

  constructor(bodyBytes: number) {
    this.#bodyBytes = bodyBytes;
  }

  /**
   * Reads a body at its own pace, so that a client that is slow or leaves holds up nobody who waits for the copy. Once
   * the copy is given up, the client sets the pace again.
   */
  record(body: Body): Recording {
    const reader = new BodyReader(body);
    const share = { held: 0, deadline: Date.now() + MAX_RECORDING_MS };
    /** The reads that were begun for the copy, from the first that the client has not taken. */
    const ahead: Promise<Uint8Array | undefined>[] = [];
    let left = false;

    // A producer may use its buffer again.
    const read = async (): Promise<Uint8Array | undefined> => {
      const { value } = await reader.next();
      return value && new Uint8Array(value);
    };
    const copy = async (): Promise<Uint8Array | undefined> => {
      const pieces: Uint8Array[] = [];
      for (let size = 0; this.#running.has(share); ) {
        const reading = read();
        ahead.push(reading);
        // This is the first to await the read, so the next one is in line before the client can ask for it.
        const piece = await reading;
        if (!piece) return concatBytes(pieces);
        pieces.push(piece);
        size += piece.length;
        if (size > this.#bodyBytes || !this.#take(share, piece.length + PIECE_BYTES)) break;
      }
      return undefined;
    };
    const finish = async (): Promise<Uint8Array | undefined> => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const late = new Promise<undefined>(
        (resolve) => (timer = setTimeout(() => resolve(undefined), MAX_RECORDING_MS)),
      );
      // The client hears of a failure, from its own read.
      const content = await Promise.race([copy().catch(() => undefined), late]);
      clearTimeout(timer);
      this.#release(share);
      if (left) await reader.return().catch(() => {});
      return content;
    };

    this.#running.add(share);
    const forClient = {
      async next(): Promise<IteratorResult<Uint8Array, undefined>> {
        const value = await (ahead.shift() ?? (await reader.next()).value);
        return value ? { done: false, value } : { done: true, value };
      },
      close: () => {
        left = true;
        return this.#running.has(share) ? undefined : reader.close();
      },
      [Symbol.asyncIterator]: () => forClient,
    };
    return { body: forClient, content: finish() };
  }

  #take(share: Share, bytes: number): boolean {
    if (!this.#running.has(share)) return false;
    share.held += bytes;
    this.#held += bytes;
    if (this.#held <= Math.max(MAX_HELD_BYTES, 2 * this.#bodyBytes)) return true;
    // A request that Workers dropped never gave its share back.
    for (const other of this.#running) if (other.deadline + MAX_RECORDING_MS < Date.now()) this.#release(other);
    return false;
  }

  #release(share: Share): void {
    if (this.#running.delete(share)) this.#held -= share.held;
  }
}
