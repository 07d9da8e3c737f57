import { bodySize } from "./body.ts";
import { BodyReader } from "./body-reader.ts";
import { concatBytes } from "./bytes.ts";
import { BadRequest } from "./errors.ts";
import { onWorkers } from "./runtime.ts";
import type { Body, Input } from "./types.ts";

/** The most that `read()` without a length, or `gets()`, holds in memory. */
const MAX_BUFFERED_MB = 64;
const LINE_FEED = 10;

/** Gives the next non-empty piece of a request body, or `undefined` at its end. */
type Pull = () => Promise<Uint8Array | undefined>;

/** `rack.input` over any source of bytes. Once a read has failed, so does every later one. */
export class PullInput implements Input {
  /** How much has been taken from the source, by which a parser tells a drained body from an empty one. */
  bytesRead = 0;
  /** How much the source holds, where that is known. */
  declare length: number | undefined;
  closed = false;
  readonly #pull: Pull;
  readonly #onClose: (() => unknown) | undefined;
  #rest: Uint8Array | undefined;
  #failure: { error: unknown } | undefined;
  #lastRead: Promise<unknown> | undefined;

  constructor(pull: Pull, onClose?: () => unknown) {
    this.#pull = pull;
    this.#onClose = onClose;
  }

  read(): Promise<Uint8Array>;
  read(length: number): Promise<Uint8Array | null>;
  async read(length?: number): Promise<Uint8Array | null> {
    if (length == null) return (await this.#inTurn(() => this.#take(() => -1, true))) ?? new Uint8Array();
    if (!Number.isInteger(length) || length < 0) {
      throw new RangeError(`rack.input: read() takes a whole number of bytes, not ${length}`);
    }
    if (length === 0) return new Uint8Array();
    return this.#inTurn(() =>
      this.#take((piece, taken) => (taken + piece.length < length ? -1 : length - taken), false),
    );
  }

  gets(): Promise<Uint8Array | null> {
    return this.#inTurn(() => this.#take((piece) => piece.indexOf(LINE_FEED) + 1 || -1, true));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#rest = undefined;
    this.#onClose?.();
  }

  /** Leaving a loop early keeps the rest readable. */
  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    const next = (): Promise<IteratorResult<Uint8Array>> =>
      this.#next().then((value) => (value ? { done: false, value } : { done: true, value }));
    return { next: () => this.#inTurn(next) };
  }

  /** Reads that overlap would each take a part of what the other wants. */
  #inTurn<T>(read: () => Promise<T>): Promise<T> {
    const reading = this.#lastRead?.then(read, read) ?? read();
    this.#lastRead = reading;
    return reading;
  }

  async #next(): Promise<Uint8Array | undefined> {
    if (this.closed) throw new Error("rack.input: read after close()");
    if (this.#failure) throw this.#failure.error;
    const rest = this.#rest;
    this.#rest = undefined;
    try {
      if (rest) return rest;
      const piece = await this.#pull();
      this.bytesRead += piece?.length ?? 0;
      return piece;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  /** Collects pieces until `endIn` names an offset in one, or the body ends. */
  async #take(endIn: (piece: Uint8Array, taken: number) => number, capped: boolean): Promise<Uint8Array | null> {
    const pieces: Uint8Array[] = [];
    let taken = 0;
    for (let piece = await this.#next(); piece; piece = await this.#next()) {
      const end = endIn(piece, taken);
      if (end >= 0) {
        if (end < piece.length) this.#rest = piece.subarray(end);
        pieces.push(piece.subarray(0, end));
        break;
      }
      pieces.push(piece);
      taken += piece.length;
      if (capped && taken > MAX_BUFFERED_MB * 2 ** 20) {
        const cure = "iterate over rack.input, or pass read() a length";
        const error = new BadRequest(`the request body is over ${MAX_BUFFERED_MB} MB; to take more, ${cure}`, 413);
        this.#failure = { error };
        throw error;
      }
    }
    return pieces.length > 0 ? concatBytes(pieces) : null;
  }
}

/**
 * A `rack.input` that reads from any kind of body, for a layer that replaces the request's content.
 *
 * @example env["rack.input"] = createInput(bytes);
 */
export function createInput(content: Body = ""): Input {
  const reader = new BodyReader(content);
  const input = new PullInput(
    async () => (await reader.next()).value,
    () => reader.return().catch(() => {}),
  );
  // Only workerd has a use for it, and text would have to be counted.
  if (onWorkers) input.length = bodySize(content);
  return input;
}

/** For each wrapper that changes nothing, as `lint`'s does, the input inside. */
export const watchedInputs: WeakMap<Input, Input> = /* @__PURE__ */ new WeakMap();

export function unwatched(input: Input): Input {
  const inner = watchedInputs.get(input);
  return inner ? unwatched(inner) : input;
}

/** The size of an input that nothing has been read from, where that is known. */
export function unreadLength(input: Input | undefined): number | undefined {
  const inner = input && unwatched(input);
  return inner instanceof PullInput && inner.bytesRead === 0 ? inner.length : undefined;
}
