import type { Context, MiddlewareHandler, Next } from "hono";
import { checkNeeds, type MiddlewareLike, useLayer, wrap } from "../../src/builder/layer.ts";
import type { CommonKeys } from "../../src/fetch/from-fetch.ts";
import { deliver, errorTriple, finish } from "../../src/fetch/respond.ts";
import { tripleFromResponse } from "../../src/fetch/triple-from-response.ts";
import { ownTriple } from "../../src/protocol/app.ts";
import { BadRequest } from "../../src/protocol/errors.ts";
import type { App, Env, Triple } from "../../src/protocol/types.ts";
import { exchangeFor } from "./exchange.ts";
import { addHonoHeaders, enterRack, leaveRack, setResponse } from "./handover.ts";

declare module "hono" {
  interface ContextVariableMap {
    /** The env, in handlers behind `toHonoMiddleware`. A middleware's keys are there only if it is in use. */
    "rack.env": Env & CommonKeys;
  }
}

/** The rest of Hono's chain, as an app. */
const restOfHono: App = async (env) => {
  const c = env["hono.context"] as Context;
  c.set("rack.env", env as Env & CommonKeys);
  leaveRack(c, env);
  await (env["hono.next"] as Next)();
  // Hono makes a 500 of what `rack.input` throws in a handler, such as a limit's 413.
  if (c.error instanceof BadRequest && c.res.status === 500) throw c.error;
  return tripleFromResponse(env, c.res);
};

/**
 * Uses a Rack middleware as Hono middleware. Handlers behind it find the env at `c.get("rack.env")`.
 *
 * @example hono.use(toHonoMiddleware(rateLimit, { limit: 100, windowSeconds: 60 }));
 */
export function toHonoMiddleware<Args extends unknown[], Provides = unknown, Needs = unknown>(
  middleware: MiddlewareLike<Args, Provides, Needs>,
  ...args: NoInfer<Args>
): MiddlewareHandler {
  const layer = useLayer(middleware, args);
  const app = wrap(restOfHono, layer);
  return async (c, next) => {
    const exchange = exchangeFor(c);
    let triple: Triple;
    let failure: unknown;
    let passedOn = false;
    try {
      const env = await enterRack(c, exchange);
      checkNeeds(layer, (key) => env[key] !== undefined);
      env["hono.next"] = (): Promise<void> => {
        passedOn = true;
        return next();
      };
      exchange.takeTime?.();
      triple = ownTriple(await app(env));
    } catch (error) {
      // As from any Hono middleware, a fault goes to Hono's onError.
      if (!(error instanceof BadRequest)) {
        finish(exchange, [500, {}, []], error);
        throw error;
      }
      failure = error;
      triple = errorTriple(exchange, error);
    }
    if (!passedOn) addHonoHeaders(c, triple);
    return setResponse(c, await deliver(exchange, triple, failure));
  };
}
