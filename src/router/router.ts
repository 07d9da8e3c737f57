// `routes.ts` collects what the user declares, and `tree.ts` finds a request's route. The request then passes the
// route's middleware, its schemas (`validate.ts`) and its handler, in that order.
import { type UseLayer, wrap } from "../builder/layer.ts";
import { notFound } from "../builder/not-found.ts";
import { normalizePath } from "../protocol/path.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../protocol/types.ts";
import { parsePattern } from "./pattern.ts";
import { collectRoutes, type DeclaredRoute, type Route, type Router } from "./routes.ts";
import { Tree } from "./tree.ts";
import { type Answer, validated } from "./validate.ts";

/** What `router` returns: an app that also lists its routes. */
export type RouterApp<Keys = unknown> = App<Keys> & { readonly routes: readonly Route[] };

interface Endpoint {
  pattern: string;
  /** The parameters' names, in the pattern's order. */
  names: string[];
  takesRest: boolean;
  /** The route's middleware, outermost first. */
  layers: App[];
  answer: Answer;
}

/** A request on its way through a route's middleware. */
interface Passage {
  layers: App[];
  answer: Answer;
  params: Record<string, string>;
}

/**
 * An app that picks a handler by the request's method and path. It answers HEAD and OPTIONS itself, a known path with
 * another method with 405, and any other path as `notFound()` does. The matched pattern is left in `env["rack.route"]`.
 *
 * @example
 * router((r) =>
 *   r
 *     .get("/notes/:id", (env, { params }) => json(find(params.id)))
 *     .post("/notes", { body: NewNote }, (env, { body }) => json(save(body), 201)),
 * );
 */
export function router<Keys = unknown>(configure: (router: Router<Keys>) => unknown): RouterApp<Keys> {
  const routes: DeclaredRoute[] = [];
  collectRoutes(configure, routes, []);
  // A key of this router's own, since a handler may be another router.
  const passageKey = Symbol("route");
  const tree = plant(routes, passageKey);
  const missing = notFound();

  function enter(env: Env, endpoint: Endpoint, captured: string[], answer: Answer): MaybePromise<Triple> {
    const { pattern, names, layers } = endpoint;
    const params: Record<string, string> = {};
    for (let index = 0; index < names.length; index++) params[names[index] as string] = captured[index] as string;
    const mount = env.SCRIPT_NAME;
    env["rack.route"] = mount && pattern === "/" ? mount : mount + pattern;
    if (!layers[0]) return answer(env, params);
    env["rack.route_params"] = params;
    Reflect.set(env, passageKey, { layers, answer, params } satisfies Passage);
    return layers[0](env);
  }

  function unmatched(env: Env): MaybePromise<Triple> {
    const allow = allowedMethods(tree, env.PATH_INFO);
    if (!allow) return missing(env);
    if (env.REQUEST_METHOD !== "OPTIONS") return refuse(env, 405, "Method Not Allowed\n", { headers: { allow } });
    const answer = (): Triple => [204, { allow }, []];
    // A preflight passes the middleware of the route that it asks about, where `cors` may be waiting for it.
    const captured: string[] = [];
    const asked = find(tree, env.HTTP_ACCESS_CONTROL_REQUEST_METHOD ?? "", env.PATH_INFO, captured);
    return asked ? enter(env, asked, captured, answer) : answer();
  }

  function router(env: Env): MaybePromise<Triple> {
    const captured: string[] = [];
    const endpoint = find(tree, env.REQUEST_METHOD, env.PATH_INFO, captured);
    if (!endpoint) return unmatched(env);
    if (endpoint.takesRest && hidesOtherRoute(tree, env, endpoint, captured)) {
      return refuse(env, 400, "the path would name another route if its %2F or %5C were a slash\n");
    }
    return enter(env, endpoint, captured, endpoint.answer);
  }
  return Object.assign(router, { routes });
}

function plant(routes: readonly DeclaredRoute[], passageKey: symbol): Tree<Endpoint> {
  const tree = new Tree<Endpoint>();
  const built = new Map<UseLayer, App>();

  /** The routes behind one `use` share its instance, so that a limiter counts them together. */
  function build(layer: UseLayer, depth: number): App {
    const onward: App = (env) => {
      const { layers, answer, params } = Reflect.get(env, passageKey) as Passage;
      const next = layers[depth + 1];
      return next ? next(env) : answer(env, params);
    };
    const app = built.get(layer) ?? wrap(onward, layer);
    built.set(layer, app);
    return app;
  }

  for (const { method, pattern, options, handler, layers } of routes) {
    const segments = parsePattern(pattern);
    const methods = tree.at(segments);
    const twin = methods.get(method);
    if (twin) throw new Error(`router: ${method} ${pattern} matches the same requests as ${method} ${twin.pattern}`);
    const names = segments.filter(({ kind }) => kind !== "literal").map(({ name }) => name);
    const takesRest = segments.at(-1)?.kind === "rest";
    methods.set(method, { pattern, names, takesRest, layers: layers.map(build), answer: validated(options, handler) });
  }
  return tree;
}

function find(tree: Tree<Endpoint>, method: string, path: string, captured: string[]): Endpoint | undefined {
  const wanted = method === "HEAD" ? "GET" : method;
  return tree.find(path, 0, captured, (methods) => methods.get(wanted) ?? methods.get("*"));
}

/** A `*rest` route may hand the path to a server that decodes `/admin%2Fx`, past the middleware of `/admin/x`. */
function hidesOtherRoute(tree: Tree<Endpoint>, env: Env, endpoint: Endpoint, captured: string[]): boolean {
  if (!/%2F|%5C/.test(captured.at(-1) as string)) return false;
  const decoded = normalizePath(env.PATH_INFO.replace(/%2F|%5C/gi, "/"));
  return find(tree, env.REQUEST_METHOD, decoded, []) !== endpoint;
}

/** The `allow` header: the methods of every pattern that matches the path. */
function allowedMethods(tree: Tree<Endpoint>, path: string): string | undefined {
  const all = new Set<string>();
  tree.find(path, 0, [], (methods) => {
    for (const method of methods.keys()) all.add(method);
    return undefined;
  });
  if (all.size === 0) return undefined;
  if (all.has("GET")) all.add("HEAD");
  all.add("OPTIONS");
  return ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"].filter((method) => all.has(method)).join(", ");
}
