import type { Context } from "hono";
import type { WorkKeeper } from "../../src/fetch/exchange.ts";
import type { FetchExchange } from "../../src/fetch/fetch-exchange.ts";
import { PlainExchange } from "../../src/fetch/plain-exchange.ts";
import { originalOf } from "../../src/fetch/request-from-env.ts";
import { unmapped } from "../../src/protocol/address.ts";
import { onDeno, onWorkers } from "../../src/protocol/runtime.ts";
import { BunExchange, type BunServer } from "../bun/exchange.ts";
import { WorkerExchange } from "../cloudflare/exchange.ts";
import { DenoExchange } from "../deno/exchange.ts";

/** What @hono/node-server puts in `c.env`. */
interface NodeBindings {
  incoming?: { socket?: { remoteAddress?: string }; httpVersion?: string };
}

class NodeBridgeExchange extends PlainExchange {
  override address(): string | undefined {
    return unmapped((this.bindings as NodeBindings).incoming?.socket?.remoteAddress);
  }

  override protocol(): string {
    return `HTTP/${(this.bindings as NodeBindings).incoming?.httpVersion ?? "1.1"}`;
  }
}

function keeperOf(c: Context): WorkKeeper | undefined {
  try {
    return c.executionCtx;
  } catch {
    // Hono throws where the host has none.
    return undefined;
  }
}

/** Middleware may replace `c.req.raw`, but Deno and Bun upgrade only the Request that they made. */
const firstRequests = new WeakMap<Context, Request>();

/** The exchange of whichever runtime Hono is on; Hono passes on that runtime's second argument as `c.env`. */
export function exchangeFor(c: Context): FetchExchange {
  const request = c.req.raw;
  const bindings = c.env;
  if (onWorkers) return new WorkerExchange(request, bindings, keeperOf(c));
  const native = firstRequests.get(c) ?? originalOf(request);
  firstRequests.set(c, native);
  const server: BunServer | undefined = [bindings, bindings?.server].find((candidate) => candidate?.requestIP);
  if (server) return Object.assign(new BunExchange(request, server, bindings), { native });
  if (bindings?.incoming) return new NodeBridgeExchange(request, bindings);
  if (onDeno) return Object.assign(new DenoExchange(request, bindings, bindings), { native });
  return new PlainExchange(request, bindings, keeperOf(c));
}
