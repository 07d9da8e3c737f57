import { asApp } from "../protocol/app.ts";
import type { AppLike, Bindings, MaybePromise } from "../protocol/types.ts";
import type { WorkKeeper } from "./exchange.ts";
import { PlainExchange } from "./plain-exchange.ts";
import { respond } from "./respond.ts";

/** A Fetch handler. Hosts that have them pass bindings and a context, as Workers do. */
export type FetchHandler = (request: Request, bindings?: object, context?: WorkKeeper) => MaybePromise<Response>;

/**
 * Turns an app into a Fetch handler, for any host that takes one. On Workers, Deno, Bun and Node prefer the adapters,
 * which know the client's address and their runtime's quirks.
 *
 * @example const response = await toFetch(app)(new Request("https://example.com/"));
 */
export function toFetch(app: AppLike): FetchHandler {
  const call = asApp(app);
  return (request, bindings, context) =>
    respond(call, new PlainExchange(request, bindings as Bindings, context?.waitUntil ? context : undefined));
}
