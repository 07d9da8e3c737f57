import {
  type AnyMiddleware,
  type ArgsWithKeys,
  ignoreIfAsync,
  type MiddlewareLike,
  type UseLayer,
  useLayer,
} from "../builder/layer.ts";
import type { Params } from "../http/params.ts";
import { asApp } from "../protocol/app.ts";
import { checkOption, checkOptionNames } from "../protocol/options.ts";
import type { AppObject, Env, MaybePromise, ReadonlyTriple } from "../protocol/types.ts";
import type { PatternParams } from "./pattern.ts";
import { isSchema, type Schema, type SchemaOutput } from "./schema.ts";

/** What a route checks before its handler runs, and what `openApi` says about it. */
export interface RouteOptions {
  /** Checks the pattern's parameters, which arrive as strings. */
  params?: Schema;
  /** Checks the query, whose values arrive as strings. */
  query?: Schema;
  /** Checks a JSON body or a form. Without it the body stays unread. */
  body?: Schema;
  /** For `openApi`: by status, the schema of a JSON answer or a description. Answers are not checked against it. */
  responses?: Readonly<Record<number, Schema | string>>;
  /** For `openApi`: further fields of the operation, such as `summary`, `tags` or `security`. `false` leaves it out. */
  openApi?: Readonly<Record<string, unknown>> | false;
}

/** A handler's second argument. Each part is its schema's output, where the route has one. */
export interface RouteInput<Pattern extends string = string, Options extends RouteOptions = Record<never, never>> {
  readonly params: SchemaOutput<Options["params"], PatternParams<Pattern>>;
  readonly query: SchemaOutput<Options["query"], Params>;
  readonly body: SchemaOutput<Options["body"]>;
}

/** Answers one route. Any app is a handler too. */
export type Handler<Keys = unknown, Input = RouteInput> =
  | (((env: Env & Keys & { "rack.route": string }, input: Input) => MaybePromise<ReadonlyTriple>) & { apply: object })
  | (AppObject<Keys> & { apply?: never });

/** Adds a route: a pattern, then options if it has any, then the handler. */
export interface AddRoute<Keys> {
  <Pattern extends string>(pattern: Pattern, handler: Handler<Keys, RouteInput<NoInfer<Pattern>>>): Router<Keys>;
  <Pattern extends string, Options extends RouteOptions>(
    pattern: Pattern,
    options: Options,
    handler: Handler<Keys, RouteInput<NoInfer<Pattern>, NoInfer<Options>>>,
  ): Router<Keys>;
}

/** One route, as it was declared. */
export interface Route {
  /** In upper case, or `*` for any. */
  readonly method: string;
  readonly pattern: string;
  readonly options: RouteOptions;
}

/** Collects the routes of a `router`. `Keys` are the env keys that the layers so far provide. */
export interface Router<Keys = unknown> {
  /** Adds a route for GET, which answers HEAD too. */
  readonly get: AddRoute<Keys>;
  readonly post: AddRoute<Keys>;
  readonly put: AddRoute<Keys>;
  readonly patch: AddRoute<Keys>;
  readonly delete: AddRoute<Keys>;
  /** Adds a route for every method that the pattern has no other route for. */
  readonly all: AddRoute<Keys>;
  /** Wraps the routes that follow, up to the end of the group, in one instance of a middleware. */
  use<Args extends unknown[], Provides = unknown>(
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<ArgsWithKeys<Args, Keys>>
  ): Router<Keys & Provides>;
  /** Adds routes whose `use` goes no further than they do. */
  group(configure: (group: Router<Keys>) => unknown): Router<Keys>;
  /** Every route of the whole router, in the order of writing. */
  readonly routes: readonly Route[];
}

export type AnyHandler = (env: Env, input: RouteInput) => MaybePromise<ReadonlyTriple>;

export interface DeclaredRoute extends Route {
  readonly handler: AnyHandler;
  /** Outermost first. */
  readonly layers: readonly UseLayer[];
}

/** Runs `configure`, and adds what it declares to `routes`, inside the layers of the groups around it. */
export function collectRoutes(configure: (router: never) => unknown, routes: DeclaredRoute[], outer: UseLayer[]): void {
  checkOption("router: the argument", configure, typeof configure === "function", "a function, as in (r) => r.get(…)");
  let layers = outer;

  const adder =
    (method: string) =>
    (pattern: string, ...rest: unknown[]) => {
      routes.push({ method, pattern, layers, ...checkRoute(`router: ${method} ${pattern}`, rest) });
      return router;
    };
  const router: Router = {
    get: adder("GET"),
    post: adder("POST"),
    put: adder("PUT"),
    patch: adder("PATCH"),
    delete: adder("DELETE"),
    all: adder("*"),
    use(middleware: AnyMiddleware, ...args: unknown[]) {
      layers = [...layers, useLayer(middleware, args)];
      return router as never;
    },
    group(configureGroup) {
      collectRoutes(configureGroup, routes, layers);
      return router;
    },
    routes,
  };

  if (ignoreIfAsync(configure(router as never))) throw new TypeError("router: declare routes without async");
  const last = layers.at(-1);
  // A guard that was written below its routes would leave them open.
  if (last && layers !== outer && !routes.at(-1)?.layers.includes(last)) {
    throw new TypeError(`router: no route follows use(${last.name}); write it before the routes that it is to wrap`);
  }
}

function checkRoute(name: string, rest: unknown[]): { options: RouteOptions; handler: AnyHandler } {
  const options = (rest.length > 1 ? rest[0] : {}) as RouteOptions;
  const handler = rest.at(-1) as AppObject;
  if (rest.length > 2 || (typeof options === "function" && !isSchema(options))) {
    throw new TypeError(`${name} takes one handler; give it middleware with group((g) => g.use(middleware).get(…))`);
  }
  if (isSchema(options)) throw new TypeError(`${name}: say what the schema checks, as in { body: schema }`);
  checkOption(`${name}: the handler`, handler, typeof handler?.call === "function", "a function of env");
  checkOptionNames(name, options, "params", "query", "body", "responses", "openApi");
  for (const part of ["params", "query", "body"] as const) {
    const schema = options[part];
    checkOption(`${name}: ${part}`, schema, !(part in options) || isSchema(schema), "a Standard Schema, such as zod's");
  }
  return { options, handler: asApp(handler) };
}
