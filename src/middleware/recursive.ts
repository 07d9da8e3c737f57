import { PARSED_BODY_KEY } from "../http/replay.ts";
import { chain, ownTriple, rescue } from "../protocol/app.ts";
import { createInput } from "../protocol/input.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Env, MaybePromise, Triple } from "../protocol/types.ts";
import { ForwardRequest, INCLUDE_KEY, keysOfUrl } from "./shared/forward-request.ts";

/** Options of `recursive`. */
export interface RecursiveOptions {
  /** How many forwards and includes may lead to one another, up to 100. Default: 10. */
  depth?: number;
}

/** `env["rack.recursive.include"]`: GETs a path from the layers inside `recursive`. Read or close the body it gives. */
export type Include = (env: Env, path: string) => MaybePromise<Triple>;

const DEPTH_KEY = "rack.recursive.depth";

/** These describe the outer request's content and its answer. An include must not come back as a 304, or gzipped. */
const NOT_INCLUDED = /^(?:CONTENT_|HTTP_(?:IF_|CONTENT_|RANGE$|ACCEPT_ENCODING$|TRANSFER_ENCODING$|UPGRADE$))/;

/**
 * Lets the app include another path's response, or forward the request by throwing a `ForwardRequest`. Paths start
 * where `recursive` is mounted, and pass through every layer inside it again, guards included.
 *
 * @example
 * builder.use(recursive).run(async (env) => {
 *   if (env.PATH_INFO === "/old") throw new ForwardRequest("/new");
 *   if (env.PATH_INFO === "/page") return env["rack.recursive.include"](env, "/fragment");
 *   return app(env);
 * });
 */
export function recursive(app: App<{ "rack.recursive.include": Include }>, options: RecursiveOptions = {}): App {
  checkApp("recursive", app);
  checkOptionNames("recursive", options, "depth");
  const { depth = 10 } = options;
  checkOption("recursive: depth", depth, Number.isInteger(depth) && depth >= 1 && depth <= 100, "from 1 to 100");

  const descend = (env: Env, changes: Partial<Env>, url: string): Env => {
    const reached = ((env[DEPTH_KEY] as number | undefined) ?? 0) + 1;
    if (reached > depth) {
      throw new RangeError(
        `recursive: over ${depth} forwards and includes deep at ${url}; end the loop or raise depth`,
      );
    }
    return { ...env, ...changes, [DEPTH_KEY]: reached };
  };

  const dispatch = (env: Env): MaybePromise<Triple> => {
    const { SCRIPT_NAME, QUERY_STRING } = env;
    const include: Include = (from, path) => {
      const inner = descend(from, { SCRIPT_NAME, ...keysOfUrl(path) }, path);
      return chain(dispatch(asPlainGet(inner)), ownTriple);
    };
    env[INCLUDE_KEY] = include;
    return rescue(
      () => app(env as Parameters<typeof app>[0]),
      (error) => {
        if (!(error instanceof ForwardRequest)) throw error;
        return dispatch(descend(env, { SCRIPT_NAME, QUERY_STRING, ...error.env }, error.url));
      },
    );
  };
  return dispatch;
}
recursive.provides = ["rack.recursive.include"];

function asPlainGet(env: Env): Env {
  for (const key of Object.keys(env)) if (NOT_INCLUDED.test(key)) delete env[key];
  delete env[PARSED_BODY_KEY];
  delete env["rack.methodoverride.original_method"];
  return Object.assign(env, { REQUEST_METHOD: "GET", "rack.input": createInput() });
}
