import { asApp, isPromise, owning } from "../protocol/app.ts";
import { kindOf } from "../protocol/bytes.ts";
import type { App, AppLike, AppObject, Declarations, Env } from "../protocol/types.ts";

/** What `use` takes: a function from the inner app to an app, or a class that is given the inner app as an object. */
export type MiddlewareLike<Args extends unknown[] = [], Provides = unknown, Available = unknown> = (
  | ((app: App<Provides>, ...args: Args) => AppLike<Available>)
  | (new (
      app: AppObject<Provides>,
      ...args: Args
    ) => AppLike<Available>)
) &
  Declarations;

/** A middleware's arguments, where each callback that is given the env also sees the `Keys` of the layers outside. */
export type ArgsWithKeys<Args extends unknown[], Keys> = { [Index in keyof Args]: ArgWithKeys<Args[Index], Keys> };

/** A callback is an argument itself, as for `config`, or one of the options. */
type ArgWithKeys<Arg, Keys> = Arg extends (...args: never) => unknown
  ? CallbackWithKeys<Arg, Keys>
  : { [Name in keyof Arg]: CallbackWithKeys<Arg[Name], Keys> };

type CallbackWithKeys<Value, Keys> = Value extends (...args: infer Given) => infer Result
  ? (...args: { [Index in keyof Given]: Given[Index] extends Env ? Given[Index] & Keys : Given[Index] }) => Result
  : Value;

/** Any middleware, whatever its arguments and env keys. */
export type AnyMiddleware = (
  | ((app: never, ...args: never) => unknown)
  | (new (
      app: never,
      ...args: never
    ) => unknown)
) &
  Declarations;

/** A middleware with its arguments, as `layers()` lists it. */
export interface UseLayer {
  readonly kind: "use";
  readonly name: string;
  readonly middleware: AnyMiddleware;
  readonly args: readonly unknown[];
}

export function nameOf(value: object): string {
  return (typeof value === "function" ? value.name : kindOf(value)) || "anonymous";
}

export function useLayer(middleware: AnyMiddleware, args: readonly unknown[]): UseLayer {
  if (typeof middleware !== "function") {
    throw new TypeError(`a middleware is a function or a class, not ${kindOf(middleware)}`);
  }
  return { kind: "use", name: nameOf(middleware), middleware, args };
}

/** Whether `result` is a promise. The caller throws a clearer error than its rejection, which is silenced. */
export function ignoreIfAsync(result: unknown): boolean {
  if (!isPromise(result)) return false;
  result.then(undefined, () => {});
  return true;
}

/** Throws if the layer needs an env key that nothing outside it provides. */
export function checkNeeds({ name, middleware }: UseLayer, isProvided: (key: string) => boolean): void {
  const lacking = middleware.needs?.find((key) => !isProvided(key));
  if (lacking) throw new Error(`${name} needs env["${lacking}"]: use what provides it first`);
}

function isClass(middleware: AnyMiddleware): boolean {
  return typeof middleware.prototype?.call === "function" || /^class\b/.test(String(middleware));
}

/** Puts one middleware around an app. */
export function wrap(inner: App, { name, middleware, args }: UseLayer, freeze = false): App {
  // Every layer gets a triple of its own, so what it adds for one visitor can't reach another through a shared one.
  const next = middleware.raw ? inner : owning(inner);
  let made: AppLike;
  try {
    made = isClass(middleware)
      ? new (middleware as new (...args: unknown[]) => AppLike)({ call: next }, ...args)
      : (middleware as (...args: unknown[]) => AppLike)(next, ...args);
  } catch (cause) {
    if (middleware.name || !(cause instanceof TypeError)) throw cause;
    // The habit from Hono and Express passes a nameless app here, which trips over an app given as its env.
    throw new TypeError(`${cause.message}; if you wrote use(f(options)), write use(f, options)`, { cause });
  }
  if (ignoreIfAsync(made) || typeof made?.call !== "function") {
    throw new TypeError(`${name} returned ${kindOf(made)}, not an app; a middleware is (app) => (env) => triple`);
  }
  if (freeze) Object.freeze(made);
  return asApp(made);
}
