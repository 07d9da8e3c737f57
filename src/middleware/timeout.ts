import { keepHeaders } from "../fetch/env.ts";
import { isPromise, passingOn } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { BadRequest, BodyClosed, inBackground, logError } from "../protocol/errors.ts";
import { checkApp, checkOptionNames, checkSecondsOption } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App, Env, Triple } from "../protocol/types.ts";
import { TIMEOUT_SIGNAL_KEY } from "./shared/timeout-signal.ts";

/** Options of `timeout`. */
export interface TimeoutOptions {
  /** How long the app has to return its triple. The body may take longer. Default: 30. */
  seconds?: number;
}

/**
 * Answers 503 when the app is late. Nothing can stop JavaScript from outside, so pass `env["rack.timeout.signal"]` to
 * whatever the app waits for. The body of a late answer is closed.
 *
 * @example builder.use(timeout, { seconds: 10 }).run(async (env) => load({ signal: env["rack.timeout.signal"] }))
 */
export function timeout(app: App<{ "rack.timeout.signal": AbortSignal }>, options: TimeoutOptions = {}): App {
  checkApp("timeout", app);
  checkOptionNames("timeout", options, "seconds");
  const { seconds = 30 } = options;
  checkSecondsOption("timeout: seconds", seconds);

  return passingOn(app, (env) => {
    const controller = new AbortController();
    const outer = env[TIMEOUT_SIGNAL_KEY] as AbortSignal | undefined;
    env[TIMEOUT_SIGNAL_KEY] = outer ? AbortSignal.any([outer, controller.signal]) : controller.signal;
    const result = (app as App)(env);
    if (!isPromise(result)) return result;

    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const reason = new DOMException(`no answer within ${seconds} s`, "TimeoutError");
        // First, because on workerd a log line may run microtasks, and with them send the 503.
        inBackground(env, () => cleanUpAfter(result, reason, env));
        resolve(refuse(env, 503, `Service Unavailable: ${reason.message}\n`));
        logError(env, `timeout: ${env.REQUEST_METHOD} ${env.SCRIPT_NAME}${env.PATH_INFO}: ${reason.message}`);
        controller.abort(reason);
      }, seconds * 1000);
      Promise.resolve(result)
        .then(resolve, reject)
        .then(() => clearTimeout(timer));
    });
  });
}
timeout.provides = [TIMEOUT_SIGNAL_KEY];

/** Does for an app that outlives its response what the server would have done. */
async function cleanUpAfter(late: Promise<Triple>, reason: Error, env: Env): Promise<void> {
  keepHeaders(env);
  const callbacks = env["rack.response_finished"];
  const sent = new Promise<Parameters<(typeof callbacks)[number]>>((resolve) => {
    callbacks.push((...outcome) => resolve(outcome));
  });
  try {
    discardBody(env, (await late)[2]);
  } catch (error) {
    const aborted = error === reason || (error as Error | undefined)?.cause === reason;
    if (!(aborted || error instanceof BadRequest || error instanceof BodyClosed)) logError(env, error);
  }
  // Not awaited: outside a server, nothing ever finishes the response.
  void sent.then(([, status, headers]) => {
    for (const callback of callbacks.splice(0).reverse())
      inBackground(env, () => callback(env, status, headers, reason));
  });
}
