// How one request waits for another. On Workers that takes two precautions. A request that awaits a promise of another
// request is cancelled as hung, so a waiter polls on a timer of its own. And a request whose client has left is
// dropped, `finally` blocks and all, so the one that works must be kept alive, and may vanish even so.
import { onWorkers } from "./runtime.ts";
import type { Env } from "./types.ts";

const POLL_MS = 2;
/** How often a working request shows that it is alive, and after how long a silent one counts as dropped. */
const BEAT_MS = 100;
const SILENCE_MS = 2000;

const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Waits, without a limit, for work that another request began. `over` turns true as `done` resolves. */
export async function waitFor(work: { readonly over: boolean; readonly done: Promise<void> }): Promise<void> {
  if (onWorkers) while (!work.over) await sleep(POLL_MS);
  else await work.done;
}

/** Work that one request does while others wait. That request calls `keepAlive` and `finish`; the others, `wait`. */
export class SharedWork {
  #over = false;
  #beats = 0;
  #stopBeating: (() => void) | undefined;
  readonly #waiters = new Set<() => void>();

  /** Lets the working request run on until `finish`, even if its client leaves. Call it before the first `await`. */
  keepAlive(env: Env): void {
    if (!onWorkers || this.#over || this.#stopBeating) return;
    const timer = setInterval(() => this.#beats++, BEAT_MS);
    const finished = new Promise<void>((resolve) => {
      this.#stopBeating = () => {
        clearInterval(timer);
        resolve();
      };
    });
    env["fetch.wait_until"]?.(finished);
  }

  /** Wakes the waiters. It may be called more than once. */
  finish(): void {
    this.#over = true;
    this.#stopBeating?.();
    for (const wake of this.#waiters) wake();
  }

  /** Says how the wait ended: the work is over, the time ran out, or Workers dropped the request that did it. */
  async wait(milliseconds: number, pollMs = (): number => POLL_MS): Promise<"over" | "late" | "dropped"> {
    if (this.#over) return "over";
    if (onWorkers) return this.#poll(Date.now() + milliseconds, pollMs);
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.max(milliseconds, 0));
      this.#waiters.add(wake);
    });
    return this.#over ? "over" : "late";
  }

  async #poll(deadline: number, pollMs: () => number): Promise<"over" | "late" | "dropped"> {
    let silence = 0;
    while (!this.#over) {
      if (silence > SILENCE_MS) return "dropped";
      if (Date.now() >= deadline) return "late";
      const [beats, pause] = [this.#beats, pollMs()];
      await sleep(pause);
      // Pauses are added up, and the clock is not read, so that a busy CPU doesn't make the worker look dead.
      silence = beats === this.#beats ? silence + pause : 0;
    }
    return "over";
  }
}
