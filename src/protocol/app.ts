import { kindOf } from "./bytes.ts";
import { BadRequest } from "./errors.ts";
import { copyHeaders } from "./headers.ts";
import type { App, AppLike, MaybePromise, ReadonlyTriple, Triple } from "./types.ts";

const FETCH_HINT = "; wrap a Fetch handler or a Hono app in fromFetch()";

/** Thenables count, so that promises of another realm or library work. */
export function isPromise<T>(value: MaybePromise<T>): value is Promise<T> {
  return typeof (value as Promise<T> | undefined)?.then === "function";
}

/** The apps whose every answer is the caller's own already. */
const givers = /* @__PURE__ */ new WeakSet<App<never>>();

/**
 * Spares the layer outside `app` its copy. Only for a built-in that keeps no answer, writes names in lower case, and
 * returns either a new triple or one that it got through `owning` or `afterEveryAnswer`.
 */
export function givingOwn<Keys>(app: App<Keys>): App<Keys> {
  givers.add(app);
  return app;
}

/** `givingOwn`, for a built-in that may return the answer of `inner` without having looked at it. */
export function passingOn<Keys>(inner: App<never>, app: App<Keys>): App<Keys> {
  return givers.has(inner) ? givingOwn(app) : app;
}

export function givesOwn(app: App): boolean {
  return givers.has(app);
}

/** `app`, with each answer as a triple that the caller may change. */
export function owning<Keys>(app: App<Keys>): App<Keys> {
  if (givers.has(app)) return app;
  return givingOwn((env) => {
    const result = app(env);
    return isPromise(result) ? result.then(ownTriple) : ownTriple(result);
  });
}

/**
 * Continues with a value that may be a promise, and at once when it is not.
 *
 * @example return chain(isBanned(env), (banned) => (banned ? refuse(env, 403, "Forbidden") : app(env)));
 */
export function chain<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return isPromise(value) ? value.then(next) : next(value);
}

/**
 * Puts a try/catch around work that may or may not be asynchronous.
 *
 * @example return rescue(() => app(env), () => fallback(env));
 */
export function rescue<T>(work: () => MaybePromise<T>, recover: (error: unknown) => MaybePromise<T>): MaybePromise<T> {
  try {
    const result = work();
    return isPromise(result) ? result.then(undefined, recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** try/finally around work that may or may not be asynchronous. */
export function ensure<T>(work: () => MaybePromise<T>, cleanUp: () => void): MaybePromise<T> {
  let result: MaybePromise<T> | undefined;
  try {
    result = work();
    return isPromise(result) ? Promise.resolve(result).finally(cleanUp) : result;
  } finally {
    if (!isPromise(result)) cleanUp();
  }
}

export function checkTriple(triple: ReadonlyTriple): void {
  if (!Array.isArray(triple) || triple.length !== 3) {
    throw new TypeError(`an app returns [status, headers, body], not ${kindOf(triple)}${FETCH_HINT}`);
  }
  const headers = triple[1];
  if (typeof headers !== "object" || headers === null || Symbol.iterator in headers) {
    throw new TypeError(`a triple's headers are a plain object, not ${kindOf(headers)}`);
  }
}

/** A triple that the caller may change: the app's own may be frozen, or shared between requests. */
export function ownTriple(triple: ReadonlyTriple): Triple {
  checkTriple(triple);
  return [triple[0], copyHeaders(triple[1]), triple[2]];
}

/**
 * Continues with an app's response, synchronously when the app is. `next` gets a copy with lower-case header names,
 * which it may change.
 *
 * @example
 * const poweredBy = (app: App): App => (env) =>
 *   after(app(env), (response) => {
 *     response[1]["x-powered-by"] = "edge-rack";
 *     return response;
 *   });
 */
export function after<T = Triple>(
  response: MaybePromise<ReadonlyTriple>,
  next: (response: Triple) => MaybePromise<T>,
): MaybePromise<T> {
  return isPromise(response) ? response.then((triple) => next(ownTriple(triple))) : next(ownTriple(response));
}

/** The function form of an app. A Builder is built once here, where its `call` would rebuild for each request. */
export function asApp<Keys>(app: AppLike<Keys>): App<Keys> {
  if (typeof app === "function") return app as App<Keys>;
  if (typeof app?.call !== "function") {
    throw new TypeError(`an app is a function or an object with call(env), not ${kindOf(app)}${FETCH_HINT}`);
  }
  return (app as { toApp?(): App<Keys> }).toApp?.() ?? ((env) => app.call(env) as MaybePromise<Triple>);
}

/** A plain-text answer, for refusals and errors. The text may quote the client, so browsers must not sniff it. */
export function plainText(status: number, message: string, headers?: Triple[1]): Triple {
  return [
    status,
    { "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff", ...headers },
    [message],
  ];
}

/** The answer to a `BadRequest`. Any other error has none that a client may see. */
export function refusalFor(error: unknown): Triple | undefined {
  const refused = error instanceof BadRequest && error.status >= 400 && error.status <= 599;
  return refused ? plainText(error.status, `${error.message}\n`) : undefined;
}
