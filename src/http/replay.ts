import { unreadLength } from "../protocol/input.ts";
import type { Env, Input, MaybePromise } from "../protocol/types.ts";

/** Where `RackRequest` keeps what it has read of `rack.input`. It notices by itself when the input is replaced. */
export const PARSED_BODY_KEY = "rack.request.body";

/** The method on the wire, whatever `methodOverride` has made of it. */
export function sentMethod(env: Env): string {
  return (env["rack.methodoverride.original_method"] as string | undefined) ?? env.REQUEST_METHOD;
}

/** A request body that several layers can each read from its start, for as long as they keep what they read. */
export class Recording {
  readonly #input: Input | undefined;
  readonly #expectsContent: boolean;
  readonly #onEnd: () => void;
  readonly #kept: Uint8Array[] = [];
  #source: AsyncIterator<Uint8Array> | undefined;
  #keptBytes = 0;
  #pulled = 0;
  #ended = false;
  /** Shared by readers that wait at once. It stays at the end and after a failure, to give later ones the same. */
  #pending: Promise<Uint8Array | undefined> | undefined;

  /** `onEnd` runs once the input has given its last byte, if it had any. By default it closes the input. */
  constructor(input: Input | undefined, expectsContent: boolean, onEnd = () => input?.close?.()) {
    this.#input = input;
    this.#expectsContent = expectsContent;
    this.#onEnd = onEnd;
  }

  /** The body from its first byte. New chunks are kept for the next reader until over `keepBytes` are held. */
  async *read(keepBytes = -1): AsyncGenerator<Uint8Array> {
    for (let index = 0; ; index++) {
      const chunk = await this.chunkAt(index, keepBytes);
      if (!chunk) return;
      yield chunk;
    }
  }

  /** One step of `read`, for a reader that counts the chunks itself and is spared the cost of a generator. */
  chunkAt(index: number, keepBytes = -1): MaybePromise<Uint8Array | undefined> {
    const kept = this.#kept[index];
    if (kept) return kept;
    if (index < this.#pulled) throw alreadyRead();
    this.#pending ??= this.#pull(keepBytes);
    return this.#pending;
  }

  /** Says that the start of the input went elsewhere, so that no reader takes the rest for the whole. */
  lose(): void {
    this.#pulled++;
  }

  /** Whether this is made of the very chunks that `other` holds whole. What it reads to find out is kept. */
  async repeats(other: Recording): Promise<boolean> {
    if (!other.#ended || other.#kept.length < other.#pulled) return false;
    let index = 0;
    for await (const chunk of this.read(other.#keptBytes)) if (chunk !== other.#kept[index++]) return false;
    return index === other.#kept.length;
  }

  close(): void {
    if (!this.#ended) this.#input?.close?.();
  }

  async #pull(keepBytes: number): Promise<Uint8Array | undefined> {
    this.#source ??= this.#input?.[Symbol.asyncIterator]();
    const next = await this.#source?.next();
    if (!next || next.done) {
      if (this.#pulled === 0 && this.#expectsContent) throw alreadyRead();
      this.#ended = true;
      if (this.#pulled > 0) this.#onEnd();
      return undefined;
    }
    if (this.#kept.length === this.#pulled && this.#keptBytes <= keepBytes) {
      this.#kept.push(next.value);
      this.#keptBytes += next.value.length;
    }
    this.#pulled++;
    this.#pending = undefined;
    return next.value;
  }
}

function alreadyRead(): Error {
  return new Error(
    "the request body was already streamed, through parts() or rack.input, and is gone; " +
      "to read it more than once, call form(), json() or bytes() first",
  );
}

/** A request body that can be read again from its start, until a reader has gone past `limit` bytes. */
export class Replay {
  /** Its size, where that is known. */
  readonly byteLength: number | undefined;
  readonly #recording: Recording;
  readonly #limit: number;
  #furthest = 0;

  constructor(input: Input | undefined, limit: number) {
    this.byteLength = unreadLength(input);
    this.#recording = new Recording(input, false);
    this.#limit = limit;
  }

  /** Whether more was read than could be kept. */
  get overflowed(): boolean {
    return this.#furthest > this.#limit;
  }

  /** The body from its first byte. The last reader need keep nothing. */
  read({ keep }: { keep: boolean }): AsyncGenerator<Uint8Array> {
    return Object.assign(this.#chunks(keep), { byteLength: this.byteLength });
  }

  async *#chunks(keep: boolean): AsyncGenerator<Uint8Array> {
    let position = 0;
    for await (const chunk of this.#recording.read(keep ? this.#limit : -1)) {
      position += chunk.length;
      this.#furthest = Math.max(this.#furthest, position);
      yield chunk;
    }
  }
}
