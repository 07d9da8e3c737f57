import type { Context, MiddlewareHandler } from "hono";
import { routePath } from "hono/route";
import { originFromEnv } from "../../src/fetch/request-from-env.ts";
import { deliver, errorTriple, finish } from "../../src/fetch/respond.ts";
import { pathStart } from "../../src/fetch/target.ts";
import { asApp, ownTriple } from "../../src/protocol/app.ts";
import { discardBody } from "../../src/protocol/body.ts";
import { headerValue } from "../../src/protocol/headers.ts";
import type { App, AppLike, Env, Triple } from "../../src/protocol/types.ts";
import { exchangeFor } from "./exchange.ts";
import { addHonoHeaders, enterRack, leaveRack, setResponse } from "./handover.ts";

/** A backslash or a dot segment, in any spelling. */
const CHANGES_SEGMENTS = /\\|\/(?:\.|%2e){1,2}(?:\/|$)/i;

/** How many of the request's segments the route has matched before its final `*`. */
function mountDepth(c: Context): number {
  const pattern = routePath(c).replace(/\/?\*$/, "");
  let depth = 0;
  for (const [, name, regex] of pattern.matchAll(/\/(?::([^/{?]+)(\{.*?\}(?=\??(?:\/|$)))?\??|[^/]+)/g)) {
    const value = name === undefined ? "" : c.req.param(name);
    // An optional parameter may be absent, and one with a pattern of its own may span segments.
    if (value !== undefined) depth += regex ? segmentsSpanned(c.req.path, depth, value) : 1;
  }
  return depth;
}

/** Slashes in a decoded value may have been sent as %2F, which separates nothing. */
function segmentsSpanned(path: string, from: number, value: string): number {
  let pieces = value.split("/").length;
  let count = 0;
  for (const segment of path.split("/").slice(from + 1)) {
    if (pieces <= 0) break;
    pieces -= segment.split(/%2f/i).length;
    count++;
  }
  return count;
}

function callMounted(app: App, c: Context, env: Env): ReturnType<App> {
  const path = env.PATH_INFO;
  const { url } = c.req;
  // On Workers and Deno, Hono routes on the raw path. Its guards have not seen the one that the app would get.
  if (CHANGES_SEGMENTS.test(url.slice(pathStart(url)).replace(/[?#].*/, ""))) {
    return [308, { location: `${originFromEnv(env)}${path}${env.QUERY_STRING && `?${env.QUERY_STRING}`}` }, []];
  }
  env.SCRIPT_NAME = path
    .split("/", mountDepth(c) + 1)
    .join("/")
    .replace(/\/+$|^\*$/, "");
  env.PATH_INFO = path.slice(env.SCRIPT_NAME.length);
  return app(env);
}

/**
 * Mounts an app in Hono. The route up to its `/*` becomes `SCRIPT_NAME`, and Hono's context is `env["hono.context"]`.
 * A 404 with `x-cascade: pass` goes on to Hono's next handler.
 *
 * @example hono.all("/shops/:shop/*", toHono(app));
 */
export function toHono(app: AppLike<{ "hono.context": Context }>): MiddlewareHandler {
  const call = asApp(app) as App;
  return async (c, next) => {
    const exchange = exchangeFor(c);
    let triple: Triple;
    let failure: unknown;
    try {
      const env = await enterRack(c, exchange);
      exchange.takeTime?.();
      triple = ownTriple(await callMounted(call, c, env));
    } catch (error) {
      failure = error;
      triple = errorTriple(exchange, error);
    }
    if (triple[0] === 404 && headerValue(triple[1], "x-cascade") === "pass") {
      discardBody(exchange.env, triple[2]);
      finish(exchange, triple);
      leaveRack(c, exchange.env);
      return next();
    }
    addHonoHeaders(c, triple);
    return setResponse(c, await deliver(exchange, triple, failure));
  };
}
