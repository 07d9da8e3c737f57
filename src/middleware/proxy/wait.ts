import { clientSignal } from "../../fetch/request-from-env.ts";
import type { Env } from "../../protocol/types.ts";
import { TIMEOUT_SIGNAL_KEY } from "../shared/timeout-signal.ts";

/** A runtime makes the client's signal only when asked, at a cost. Most answers come before it is worth asking. */
const QUICK_MS = 50;

export type Outcome = "answered" | "failed" | "late" | "left" | { uploadError: unknown };

/** The wait for the origin's answer. Its signal aborts if the wait ends any other way. */
export class Wait {
  readonly #stop = new AbortController();
  readonly #env: Env;
  readonly #milliseconds: number;
  #outcome: Outcome | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #progressedAt = 0;

  constructor(env: Env, seconds: number) {
    this.#env = env;
    this.#milliseconds = seconds * 1000;
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  start(): void {
    this.progress();
    if ((this.#env[TIMEOUT_SIGNAL_KEY] as AbortSignal | undefined)?.aborted) this.end("left");
    if (!this.#outcome) this.#timer = setTimeout(() => this.#watch(), Math.min(QUICK_MS, this.#milliseconds));
  }

  /** Gives the origin its full time again. */
  progress(): void {
    this.#progressedAt = performance.now();
  }

  fail(uploadError: unknown): void {
    this.end({ uploadError });
  }

  /** Only the first outcome counts, and it is returned. */
  end(outcome: Outcome): Outcome {
    if (this.#outcome) return this.#outcome;
    this.#outcome = outcome;
    clearTimeout(this.#timer);
    if (outcome !== "answered") this.#stop.abort();
    return outcome;
  }

  /** Nobody waits for the answer once the client has left, or a `timeout` outside has answered for us. */
  #watch(): void {
    this.#checkTime();
    for (const signal of [this.#env[TIMEOUT_SIGNAL_KEY] as AbortSignal | undefined, clientSignal(this.#env)]) {
      if (signal?.aborted) this.end("left");
      else signal?.addEventListener("abort", () => this.end("left"));
    }
  }

  #checkTime(): void {
    const left = this.#progressedAt + this.#milliseconds - performance.now();
    if (left <= 0) this.end("late");
    else this.#timer = setTimeout(() => this.#checkTime(), Math.ceil(left));
  }
}
