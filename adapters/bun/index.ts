import { respond } from "../../src/fetch/respond.ts";
import type { AppLike, MaybePromise } from "../../src/protocol/types.ts";
import { appToServe, type ServeOptions, type Server, startServer } from "../server.ts";
import { BunExchange, type BunServer } from "./exchange.ts";
import { type BunWebSocketHandler, websocket } from "./socket.ts";

export type { ServeOptions, Server };
export { websocket };

declare const Bun: {
  serve(options: {
    port: number;
    hostname: string;
    development: boolean;
    idleTimeout: number;
    maxRequestBodySize: number;
    websocket: BunWebSocketHandler;
    fetch(request: Request, server: BunServer): MaybePromise<Response>;
  }): BunServer;
};

/** Bun counts idle time in ticks, so it can close a connection one tick early. Past its most, only 0, never, is left. */
const TICK_SECONDS = 4;
const MAX_IDLE_SECONDS = 255;

/**
 * Serves an app with `Bun.serve`.
 *
 * @example const server = await serve(app, { port: 9292 });
 */
export async function serve(app: AppLike, options: ServeOptions = {}): Promise<Server> {
  const call = appToServe(app, options);
  return startServer(options, (address, keeper, keepAliveSeconds) => {
    const idleTimeout = Math.ceil(keepAliveSeconds) + TICK_SECONDS;
    const server = Bun.serve({
      ...address,
      // Bun's development mode shows errors to the client.
      development: false,
      // Limits belong to the app, as on the other runtimes. Bun's own would refuse a streamed upload over 128 MB.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      idleTimeout: idleTimeout > MAX_IDLE_SECONDS ? 0 : idleTimeout,
      websocket,
      fetch: (request, server) => respond(call, new BunExchange(request, server, undefined, keeper)),
    });
    return { port: server.port, drain: () => server.stop(), abort: () => void server.stop(true) };
  });
}
