import { chain, givesOwn, isPromise, ownTriple, refusalFor } from "../../protocol/app.ts";
import type { BadRequest } from "../../protocol/errors.ts";
import { answerRefusal, type ErrorHandling, HANDLING_KEY } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";

/**
 * Like `after(app(env), next)`, for a layer whose headers belong on errors too. A `BadRequest` thrown inside becomes
 * its answer here. Any other error goes on. If `errorHandler` answers an error, `next` is called with that answer, even
 * when it was called with an earlier one that then failed further out.
 *
 * @example
 * const poweredBy = (app: App): App => (env) =>
 *   afterEveryAnswer(app, env, (response) => {
 *     response[1]["x-powered-by"] = "edge-rack";
 *     return response;
 *   });
 */
export function afterEveryAnswer(app: App, env: Env, next: (response: Triple) => Triple): MaybePromise<Triple> {
  // Keyed by the layer, which a forward or a retry may pass more than once.
  (env[HANDLING_KEY] as ErrorHandling | undefined)?.marks.set(app, next);
  let result: MaybePromise<Triple>;
  try {
    result = app(env);
  } catch (error) {
    return afterError(env, next, error);
  }
  const proceed = givesOwn(app) ? next : (response: Triple) => next(ownTriple(response));
  return isPromise(result) ? result.then(proceed, (error) => afterError(env, next, error)) : proceed(result);
}

function afterError(env: Env, next: (response: Triple) => Triple, error: unknown): MaybePromise<Triple> {
  const status = refusalFor(error)?.[0];
  if (!status) throw error;
  const { message } = error as BadRequest;
  return chain(answerRefusal(env, { status, message, error }, `${message}\n`), next);
}
