import { isPromise } from "../protocol/app.ts";
import { onWorkers } from "../protocol/runtime.ts";
import { waitFor } from "../protocol/shared-work.ts";
import type { App } from "../protocol/types.ts";

/**
 * Holds requests until `warm` has finished, once. It starts now, except on Workers, where no I/O is allowed before the
 * first request. If it fails, so do the requests that waited, and the next one tries again.
 */
export function warmedUp(app: App, warm: (app: App) => unknown): App {
  let ready = false;
  let attempt: { done: Promise<void>; over: boolean; error?: unknown } | undefined;

  const start = (): void => {
    const result = warm(app);
    if (!isPromise(result)) {
      ready = true;
      return;
    }
    const current: NonNullable<typeof attempt> = {
      over: false,
      done: Promise.resolve(result)
        .then(
          () => (ready = true),
          (error) => (current.error = error),
        )
        .then(() => {
          current.over = true;
        }),
    };
    attempt = current;
  };

  const wait = async (current: NonNullable<typeof attempt>): Promise<void> => {
    await waitFor(current);
    if (!ready) throw new Error("warmup failed", { cause: current.error });
  };

  if (!onWorkers) start();
  if (ready) return app;
  return (env) => {
    if (!ready && (!attempt || attempt.over)) {
      start();
      // The others depend on this request's work, even if its client leaves.
      if (attempt) env["fetch.wait_until"]?.(attempt.done);
    }
    return ready || !attempt ? app(env) : wait(attempt).then(() => app(env));
  };
}
