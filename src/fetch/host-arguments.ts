// What a Fetch handler gets besides its Request: on Workers the bindings and `ctx`, on Deno the connection's `info`,
// and on Bun the server.
import { onBun, onDeno } from "../protocol/runtime.ts";
import type { Env } from "../protocol/types.ts";
import { exchangeOf, keepHeaders } from "./env.ts";
import { isServed } from "./exchange.ts";
import { originalOf } from "./request-from-env.ts";

type Members = Record<string, unknown>;

declare const Deno: { upgradeWebSocket(request: Request, options?: object): unknown };

/** The second argument: the host's own, unless it must carry bindings too, or Bun must accept a copied Request. */
export function hostArgument(env: Env, request: Request, bindings: Members = env["fetch.bindings"]): unknown {
  const copied = originalOf(request) !== request;
  if (onDeno && env.HTTP_UPGRADE) prepareDenoUpgrade(env, copied);
  const exchange = exchangeOf(env);
  // Under `toFetch`, what the host passed has become the bindings.
  const host = (exchange?.server ?? (onBun && bindings?.requestIP ? bindings : undefined)) as Members | undefined;
  if (!host) return bindings;
  const hasBindings = bindings !== host && (bindings !== exchange?.bindings || Object.keys(bindings).length > 0);
  if (!hasBindings && !(onBun && copied)) return host;

  const both: Members = new Proxy(bindings, {
    has: (_, key) => key in bindings || key in host,
    get(_, key: string) {
      if (hasBindings && key in bindings) return bindings[key] === host ? both : bindings[key];
      const member = host[key];
      if (typeof member !== "function") return member;
      return (...args: unknown[]) => member.apply(host, args.map(originalOf));
    },
  });
  return both;
}

/** The third argument: the host's own, or where there is none, what a handler written for Workers expects. */
export function contextFor(env: Env): object {
  const exchange = exchangeOf(env);
  if (exchange?.keeper && !isServed(exchange)) return exchange.keeper;
  return { waitUntil: env["fetch.wait_until"], passThroughOnException() {}, props: {} };
}

let acceptsCopies = false;

/** Deno upgrades only a Request that it made, through a global that nothing can be passed in place of. */
function prepareDenoUpgrade(env: Env, copied: boolean): void {
  keepHeaders(env);
  if (!copied || acceptsCopies) return;
  acceptsCopies = true;
  const upgrade = Deno.upgradeWebSocket;
  Deno.upgradeWebSocket = (request, options) => upgrade(originalOf(request), options);
}
