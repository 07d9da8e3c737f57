import { asApp } from "../protocol/app.ts";
import type { App, AppLike, Env, MaybePromise, ReadonlyTriple, Triple } from "../protocol/types.ts";
import { warnOfUnknownOptions } from "../protocol/warn.ts";
import { guardLocation, isWithin } from "./guard.ts";
import {
  type AnyMiddleware,
  type ArgsWithKeys,
  checkNeeds,
  ignoreIfAsync,
  type MiddlewareLike,
  nameOf,
  type UseLayer,
  useLayer,
  wrap,
} from "./layer.ts";
import { parseLocation, urlMap, WILDCARD } from "./url-map.ts";
import { warmedUp } from "./warmup.ts";

/** A mount, as `layers()` lists it. */
export interface MapLayer {
  readonly kind: "map";
  /** The location, as it was given. */
  readonly name: string;
  readonly builder: Builder;
}

/** The app at the end of a stack, as `layers()` lists it. */
export interface RunLayer {
  readonly kind: "run";
  readonly name: string;
  readonly app: AppLike<never>;
}

/** One entry of a stack, as `layers()` lists it. */
export type Layer = UseLayer | MapLayer | RunLayer;

/** A middleware or the app, its name, or a mount's location. The outermost match counts. */
export type LayerTarget = string | object;

/** Methods are compared bivariantly, so these fit whatever env keys a middleware has, and still type an inline one. */
interface Loose {
  app(env: Env): MaybePromise<ReadonlyTriple>;
  middleware(app: App): Loose["app"] | AppLike;
}

/** A middleware, alone or with its arguments. */
export type StackEntry =
  Loose["middleware"] | (new (app: never) => unknown) | readonly [middleware: AnyMiddleware, ...args: unknown[]];

/** Options of `toApp()`. */
export interface BuildOptions {
  /** Env keys that something outside this stack provides. Default: none. */
  provided?: readonly string[];
}

/**
 * Describes a stack of middleware, mounts and an app. `Keys` are the env keys that the layers so far provide.
 *
 * @example
 * const app = new Builder()
 *   .use(etag)
 *   .map("/admin", (admin) => admin.use(basicAuth, { verify }).run(dashboard))
 *   .run((env) => [200, { "content-type": "text/plain" }, ["Hello"]])
 *   .toApp();
 */
export class Builder<Keys = unknown> {
  readonly #layers: (UseLayer | MapLayer)[] = [];
  #run: AppLike<never> | undefined;
  #warm: ((app: App) => unknown) | undefined;
  #freeze = false;
  /** In a guard, its path. A guard leaves `PATH_INFO` whole, so the locations inside it must start with this. */
  #base = "";

  /** `defaultApp` answers until `run` names another. */
  constructor(defaultApp?: AppLike<Keys>) {
    if (defaultApp !== undefined) this.run(defaultApp);
  }

  /** Builds an app in one expression. */
  static app(configure: (builder: Builder) => unknown): App {
    const builder = new Builder();
    if (ignoreIfAsync(configure(builder))) throw new TypeError("Builder.app: configure must not be async");
    return builder.toApp();
  }

  /** A stack from a list: the middleware, outermost first, and then the app. */
  static from(stack: readonly [...StackEntry[], AppLike]): Builder {
    const builder = new Builder(stack.at(-1) as AppLike | undefined);
    for (const entry of stack.slice(0, -1)) builder.use(...([entry].flat() as [never]));
    return builder;
  }

  /** Adds a middleware around all that follows. Mounts that came before it are not wrapped. */
  use<Args extends unknown[], Provides = unknown>(
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<ArgsWithKeys<Args, Keys>>
  ): Builder<Keys & Provides>;
  /** The same, for generic code, where the compiler can't look into the arguments. */
  use<Args extends unknown[], Provides = unknown>(
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<Args>
  ): Builder<Keys & Provides>;
  use(middleware: AnyMiddleware, ...args: unknown[]): Builder<Keys> {
    this.#layers.push(useLayer(middleware, args));
    return this;
  }

  /** Names the app at the end of the stack. */
  run(app: AppLike<Keys>): this {
    if (typeof app?.call !== "function") asApp(app);
    this.#run = app;
    return this;
  }

  /**
   * Mounts a stack at a path or at `http://host/path`, and moves that path out of `PATH_INFO`. Without a `run` of its
   * own it ends in the rest of this one. A location that ends in `/*` is a guard: it leaves the path whole, and its
   * middleware wraps whatever in this stack answers for that path or one below it.
   *
   * @example builder.map("/api/*", (api) => api.use(bearerAuth, { token })).run(app)
   */
  map(location: string, configure: (builder: Builder<Keys>) => unknown): this {
    const name = isWithin(location, `${this.#base}/`)
      ? location
      : location.replace(/^(?:\w+:\/\/[^/]+)?/, (host) => host + this.#base);
    const builder = new Builder<Keys>();
    if (WILDCARD.test(name)) builder.#base = parseLocation(name).prefix;
    // An app that was given in the place of `configure` returns a triple or a promise.
    const result = typeof configure === "function" ? configure(builder) : [];
    if (Array.isArray(result) || ignoreIfAsync(result)) {
      const usage = `map(${JSON.stringify(location)}, (builder) => builder.run(app))`;
      throw new TypeError(`map: mount an app with ${usage}, which is not async`);
    }
    this.#layers.push({ kind: "map", name, builder: builder as Builder });
    return this;
  }

  /** Runs `warm` on the built app, once, before any request is served. It may be async. */
  warmup(warm: (app: App) => unknown): this {
    this.#warm = warm;
    return this;
  }

  /** Freezes the app and each middleware instance, which exposes state kept on them between requests. */
  freezeApp(): this {
    this.#freeze = true;
    return this;
  }

  /** Adds a middleware just outside `target`. */
  insertBefore<Args extends unknown[], Provides = unknown>(
    target: LayerTarget,
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<Args>
  ): this {
    this.#layers.splice(this.#indexOf(target), 0, useLayer(middleware, args));
    return this;
  }

  /** Adds a middleware just inside `target`. */
  insertAfter<Args extends unknown[], Provides = unknown>(
    target: LayerTarget,
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<Args>
  ): this {
    this.#layers.splice(this.#indexOf(target, "insertAfter") + 1, 0, useLayer(middleware, args));
    return this;
  }

  /** Puts a middleware in `target`'s place. */
  swap<Args extends unknown[], Provides = unknown>(
    target: LayerTarget,
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<Args>
  ): this {
    this.#layers.splice(this.#indexOf(target, "swap"), 1, useLayer(middleware, args));
    return this;
  }

  /** Takes `target` out of the stack. */
  delete(target: LayerTarget): this {
    this.#layers.splice(this.#indexOf(target, "delete"), 1);
    return this;
  }

  /** The stack, outermost first, with the app last. */
  layers(): Layer[] {
    const app = this.#run;
    return app ? [...this.#layers, { kind: "run", name: nameOf(app), app }] : [...this.#layers];
  }

  /** Builds the app. Later changes to the builder don't affect it. */
  toApp(options: BuildOptions = {}): App {
    warnOfUnknownOptions("toApp", options, ["provided"]);
    return this.#build({ keys: options.provided ?? [], guards: [] });
  }

  /** Builds the app anew and calls it. To serve requests, build it once with `toApp()`. */
  call(env: Env): MaybePromise<Triple> {
    return this.toApp()(env);
  }

  /** `edit` names an operation that makes no sense on the app. */
  #indexOf(target: LayerTarget, edit?: string): number {
    const layers = this.layers();
    const index = layers.findIndex(
      (layer) =>
        layer.name === target || ((layer as UseLayer).middleware ?? (layer as RunLayer).app ?? layer) === target,
    );
    if (index < 0) {
      const name = typeof target === "string" ? target : nameOf(target);
      throw new Error(`no layer "${name}" in the stack [${layers.map((layer) => layer.name).join(", ")}]`);
    }
    if (edit && layers[index]?.kind === "run") throw new Error(`${edit}: the target is the app; replace it with run()`);
    return index;
  }

  /** `fallback` makes the app for a stack that has no `run`. */
  #build(outside: Scope, fallback?: () => App | undefined, run = this.#run): App {
    const layers = this.#layers;
    const app = this.#stack(layers, { ...outside, freeze: outside.freeze || this.#freeze }, (scope) => {
      if (run instanceof Builder) return run.#build(scope);
      if (scope.freeze) Object.freeze(run);
      return run ? (asApp(run) as App) : fallback?.();
    });
    if (app) return this.#warm ? warmedUp(app, this.#warm) : app;
    const last = layers.at(-1);
    if (!layers.some(isMap)) throw new Error("missing run or map statement");
    throw new Error(`${last?.kind}(${last?.name}) wraps only what follows it; add run(app), or move it up`);
  }

  /** Puts `layers` around the app that `end` makes. The result is `undefined` if some layer has nothing to wrap. */
  #stack(layers: Layer[], scope: Scope, end: (scope: Scope) => App | undefined): App | undefined {
    const [layer] = layers;
    if (!layer) return end(scope);
    if (layer.kind === "use") {
      checkNeeds(layer, (key) => scope.keys.includes(key));
      const inner = this.#stack(layers.slice(1), inside(scope, [layer]), end);
      return inner && wrap(inner, layer, scope.freeze);
    }
    // Neighbouring mounts compete for the longest match; what none of them takes goes to the rest of the stack.
    const later = [...layers];
    const neighbours: MapLayer[] = [];
    while (later[0]?.kind === "map") neighbours.push(later.shift() as MapLayer);
    const guards = neighbours.filter(isGuard);
    const guarded = { ...scope, guards: [...scope.guards, ...guards] };
    const rest = this.#stack(later, guarded, end);
    if (!rest && later.length > 0) return undefined;

    const mounts: Record<string, App> = rest ? { "/": rest } : {};
    for (const mount of neighbours) {
      const { name, builder } = mount;
      if (isGuard(mount) && !builder.#run) continue;
      const app = this.#mount(mount, guarded, rest);
      // What a mount answers never gets as far as a guard that was written further down.
      const missed = later.filter(isGuard).filter((guard) => isWithin(name, guard.name) || isWithin(guard.name, name));
      if (missed.length === 0) mounts[name] = app;
      else mounts[`${name.replace(WILDCARD, "")}/*`] = this.#behind(missed, guarded, urlMap({ [name]: app }));
    }
    const answers = rest || neighbours.some(({ builder }) => builder.#run || builder.#layers.some(isMap));
    return answers ? this.#behind(guards, guarded, urlMap(mounts)) : undefined;
  }

  /** The app that competes for a location. `rest` is what follows its neighbours. */
  #mount(mount: MapLayer, scope: Scope, rest: App | undefined): App {
    const { name, builder } = mount;
    // A guard's middleware goes around all its neighbours, so only its app is wanted here.
    if (isGuard(mount)) return new Builder(builder.#run as AppLike).#build(inside(scope, builder.#layers));
    // A mount with no `run` gives the rest a shorter path, which the guards have not seen.
    const unmet = isWithin("/", name) ? [] : scope.guards.filter((guard) => !isWithin(name, guard.name));
    return builder.#build({ ...scope, guards: [] }, () => rest && this.#behind(unmet, scope, rest));
  }

  /** `app`, behind the middleware of each guard for that guard's paths. */
  #behind(guards: MapLayer[], scope: Scope, app: App): App {
    return guards.reduceRight((open, guard) => {
      const others = { ...scope, guards: scope.guards.filter((other) => other !== guard) };
      return guardLocation(guard.name, guard.builder.#build(others, undefined, open), open);
    }, app);
  }
}

/** What surrounds a place in a stack. */
interface Scope {
  /** The env keys that the layers outside provide. */
  keys: readonly string[];
  /** The guards that a request has met on its way there. */
  guards: MapLayer[];
  freeze?: boolean;
}

function inside(scope: Scope, layers: Layer[]): Scope {
  return {
    ...scope,
    keys: scope.keys.concat(...layers.map((layer) => (layer as UseLayer).middleware?.provides ?? [])),
  };
}

function isMap(layer: Layer): layer is MapLayer {
  return layer.kind === "map";
}

function isGuard(layer: Layer): layer is MapLayer & { name: `${string}*${string}` } {
  return isMap(layer) && WILDCARD.test(layer.name);
}
