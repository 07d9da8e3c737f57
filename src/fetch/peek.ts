import { concatBytes, toBytes } from "../protocol/bytes.ts";
import { NATIVE, streamLength } from "../protocol/native.ts";
import { onWorkers } from "../protocol/runtime.ts";
import { readerOf, type StreamReader } from "../protocol/stream-reader.ts";
import type { Body, Chunk } from "../protocol/types.ts";

/** The most of a finished response that layers see as a body in memory. */
export const MAX_HELD_BYTES = 2 ** 20;
const MAX_READS = 512;
/** A body in memory gives a chunk within this many turns of the microtask queue, except on Workers. */
const PATIENCE = 8;

/** Looks at the start of a Response's stream, and then gives the whole of it as a body. */
export class Peek {
  /** How many bytes have been read. */
  size = 0;
  /** Whether they are all that there is. */
  complete = false;
  /** How many there will be, where the runtime knows. */
  readonly length: number | undefined;
  readonly #reader: StreamReader<unknown>;
  readonly #pieces: Uint8Array[] = [];
  #reading: Promise<void> | undefined;

  constructor(stream: ReadableStream) {
    this.length = streamLength(stream);
    this.#reader = readerOf(stream, this.length);
  }

  /** What has been read. */
  bytes(): Uint8Array {
    if (this.#pieces.length !== 1) this.#pieces.push(concatBytes(this.#pieces.splice(0)));
    return this.#pieces[0] as Uint8Array;
  }

  /** Waits for more than `size` bytes, or for the end. */
  async readPast(size: number): Promise<void> {
    while (!this.complete && this.size <= size) await this.#next();
  }

  /**
   * A Response hides whether its body is in memory, which `etag` and `contentLength` need to know. A stream that ends
   * before the next turn of the event loop was; any other has lost only that turn. Reaching the declared length is not
   * the end, because the stream may still fail.
   */
  async readReady(): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let nextTurn: Promise<void> | undefined;
    try {
      // One large piece may be a whole body, so the limit applies from the second on.
      for (let reads = 0; !this.complete && reads < MAX_READS && (reads < 2 || this.size <= MAX_HELD_BYTES); reads++) {
        const reading = this.#next();
        // A timer costs more than the rest of this together, so it is the last resort.
        const pending = (): boolean => this.#reading === reading;
        if (!onWorkers) for (let turn = 0; pending() && turn < PATIENCE; turn++) await undefined;
        if (!pending()) continue;
        nextTurn ??= new Promise((resolve) => (timer = setTimeout(resolve)));
        await Promise.race([reading, nextTurn]);
        if (pending()) return;
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** The whole content. Nothing else may be called afterwards. */
  toBody(): Body {
    if (this.complete) return this.size > MAX_HELD_BYTES ? largeBody(this.bytes()) : this.size ? [this.bytes()] : [];
    const close = (): Promise<void> => this.#reader.return().catch(() => {});
    return Object.assign(this.#chunks(), { close, byteLength: this.length });
  }

  async *#chunks(): AsyncGenerator<Uint8Array> {
    for (;;) {
      const piece = this.#pieces.shift();
      if (piece) yield piece;
      else if (this.complete) return;
      else await this.#next();
    }
  }

  /** One read at a time. A read that failed stays, so that whoever reads on gets its error. */
  #next(): Promise<void> {
    if (this.#reading) return this.#reading;
    this.#reading = this.#reader.next().then(({ done, value }) => {
      if (done) this.complete = true;
      else this.#keep(asBytes(value));
      this.#reading = undefined;
    });
    // One who only closes the body has no use for the failure.
    this.#reading.catch(() => {});
    return this.#reading;
  }

  #keep(bytes: Uint8Array): void {
    this.#pieces.push(bytes);
    this.size += bytes.length;
  }
}

/** A body that is in memory, but too large to hash or compress in one go. It keeps its length on every runtime. */
export function largeBody(bytes: Uint8Array): Body {
  return Object.assign([bytes].values(), { byteLength: bytes.length, [NATIVE]: () => bytes });
}

/** Fetch asks a stream for Uint8Arrays, but runtimes take text and other views too. */
function asBytes(chunk: unknown): Uint8Array {
  if (chunk instanceof Uint8Array) return chunk;
  if (chunk instanceof ArrayBuffer) return new Uint8Array(chunk);
  if (ArrayBuffer.isView(chunk)) return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  return toBytes(chunk as Chunk);
}
