import { plainText } from "./app.ts";
import type { Env, MaybePromise, ResponseHeaders, Triple } from "./types.ts";

/** One thing that is wrong with a request's input. */
export interface ProblemIssue {
  /** Where it is, as keys and indexes: `["tags", 0]`. Empty for the input as a whole. */
  path: readonly (string | number)[];
  message: string;
}

/** Options of `refuse`. */
export interface RefuseOptions {
  /** Headers that the answer keeps in any form, such as `retry-after`. Default: none. */
  headers?: ResponseHeaders | undefined;
  /** What is wrong with the input, item by item. Default: none. */
  issues?: readonly ProblemIssue[] | undefined;
}

/** The latest refusal of a request, `env["rack.refusal"]`. It tells a layer's refusal from an app's own answer. */
export interface Refusal extends RefuseOptions {
  status: number;
  message: string;
  /** What was thrown, if the refusal is `errorHandler`'s answer to that. */
  error?: unknown;
}

/** What `errorHandler` leaves in the env for the layers inside it. */
export interface ErrorHandling {
  answer(env: Env, refusal: Refusal): MaybePromise<Triple>;
  /** For each layer that the request has entered, outermost first, what it adds to every answer. */
  marks: Map<unknown, (response: Triple) => Triple>;
}

export const REFUSAL_KEY = "rack.refusal";
export const HANDLING_KEY = "rack.error_handler";

/**
 * Turns a request down as the built-in middleware does: in `errorHandler`'s form if there is one, and else with the
 * message as plain text. The answer gets its form here, so the layers further out treat it as they do any other.
 *
 * @example return refuse(env, 503, "Closed for stocktaking", { headers: { "retry-after": "600" } });
 */
export function refuse(env: Env, status: number, message: string, options?: RefuseOptions): MaybePromise<Triple> {
  const lines = options?.issues?.map((issue) => `\n${issue.path.join(".") || "(all)"}: ${issue.message}`);
  const text = lines ? `${message.trimEnd()}${lines.join("")}\n` : message;
  return answerRefusal(env, { ...options, status, message }, text);
}

/** The heart of `refuse`, and all of it that the smallest bundle holds. `text` is the answer without `errorHandler`. */
export function answerRefusal(env: Env, refusal: Refusal, text = refusal.message): MaybePromise<Triple> {
  env[REFUSAL_KEY] = refusal;
  const handling = env[HANDLING_KEY] as ErrorHandling | undefined;
  return handling?.answer(env, refusal) ?? plainText(refusal.status, text, refusal.headers);
}
