import { createInput, PullInput, unreadLength } from "../protocol/input.ts";
import type { Env, Input } from "../protocol/types.ts";
import { type Limits, limitsOf } from "./limits.ts";
import { PARSED_BODY_KEY, Recording } from "./replay.ts";

/** Marks the inputs that stand for a kept body. Every copy of the env shares them, and `lint` lets the mark show. */
const KEPT = /* @__PURE__ */ Symbol("kept body");

/** An input that counts `bytesRead` tells a drained body from an empty one, with no declared length to go by. */
type Marked = Input & { [KEPT]?: KeptBody; bytesRead?: number };
type Reader = "bytes" | "entries" | "form" | "json";
type Results = Partial<Record<Reader, Promise<unknown>>>;

/** What has been read from one `rack.input`, and made of it. */
export class KeptBody {
  readonly recording: Recording;
  readonly #source: Marked | undefined;
  /** Takes the source's place, and starts from the first byte. */
  readonly #replay: PullInput;
  /** The body before a layer replaced `rack.input`. */
  readonly #earlier: KeptBody | undefined;
  #replayed = false;
  #limits: Limits | undefined;
  #type: string | undefined;
  #results: Results = {};

  /** The first reader takes over `rack.input`. So does the first after a layer has replaced it. */
  static of(env: Partial<Env>): KeptBody {
    const input: Marked | undefined = env["rack.input"];
    const latest = env[PARSED_BODY_KEY] as KeptBody | undefined;
    const body = input?.[KEPT] ?? new KeptBody(env, input, latest);
    if (input === body.#source) {
      env["rack.input"] = body.#replay;
      // Not always the replay itself: `rewindableInput` wraps what is assigned.
      body.#mark(env["rack.input"]);
    }
    if (body !== latest) env[PARSED_BODY_KEY] = body;
    return body;
  }

  private constructor(env: Partial<Env>, source: Marked | undefined, earlier: KeptBody | undefined) {
    this.#source = source;
    this.#earlier = earlier;
    this.#mark(source);
    this.recording = new Recording(
      source && earlier
        ? createInput(Object.assign(earlier.#through(source), { close: () => source.close?.() }))
        : source,
      !earlier && Number(env.CONTENT_LENGTH) > 0,
      () => this.#retireSource(),
    );
    const recoverable = earlier ? earlier.#replayed : false;
    if (source?.bytesRead && !recoverable) this.recording.lose();
    let index = 0;
    this.#replay = new PullInput(
      async () => {
        this.#replayed = true;
        return this.recording.chunkAt(index++);
      },
      () => this.recording.close(),
    );
    this.#replay.length = unreadLength(source);
  }

  /** The result of `read`, which runs once for the same bytes, type and limits. */
  once<T>(env: Partial<Env>, reader: Reader, read: (limits: Limits, type: string) => Promise<T>): Promise<T> {
    const limits = limitsOf(env);
    const type = env.CONTENT_TYPE ?? "";
    // A `limits` further in gets its own parse: an outer layer's refusal or leniency is not its own.
    if (limits !== this.#limits || type !== this.#type) this.#results = {};
    this.#limits = limits;
    this.#type = type;
    this.#results[reader] ??= this.#inherit(reader, () => read(limits, type)) ?? read(limits, type);
    return this.#results[reader] as Promise<T>;
  }

  /** A wrapper that only watched the bytes go by costs no second parse. */
  #inherit(reader: Reader, read: () => Promise<unknown>): Promise<unknown> | undefined {
    for (let body = this.#earlier; body; body = body.#earlier) {
      const result = body.#limits === this.#limits && body.#type === this.#type && body.#results[reader];
      if (result) return this.recording.repeats(body.recording).then((same) => (same ? result : read()));
    }
    return undefined;
  }

  /** What `wrapper` makes of this body. If the replay was already read, through it or before it, the body itself. */
  async *#through(wrapper: Marked): AsyncGenerator<Uint8Array> {
    let empty = true;
    for await (const chunk of wrapper.bytesRead ? [] : wrapper) {
      empty = false;
      yield chunk;
    }
    if (empty && this.#replayed) yield* this.recording.read();
  }

  #mark(input: Marked | undefined): void {
    if (input && Object.isExtensible(input)) input[KEPT] = this;
  }

  /** An earlier copy of the env still holds the source, which would now seem empty. It gives the replay instead. */
  #retireSource(): void {
    const source = this.#source as Input;
    source.close?.();
    if ("rewind" in source || !Object.isExtensible(source)) return;
    const replay = this.#replay;
    source.read = ((length: number) => replay.read(length)) as Input["read"];
    source.gets = () => replay.gets();
    source.close = () => replay.close();
    source[Symbol.asyncIterator] = () => replay[Symbol.asyncIterator]();
  }
}
