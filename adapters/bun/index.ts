import { respond } from "../../src/fetch/respond.ts";
import { checkOption } from "../../src/protocol/options.ts";
import type { AppLike, MaybePromise } from "../../src/protocol/types.ts";
import type { SocketUpgrade } from "../../src/protocol/upgrade.ts";
import { appToServe, type ServeOptions as CommonOptions, type Server, startServer } from "../server.ts";
import { BunExchange, type BunServer } from "./exchange.ts";
import { type BunWebSocketHandler, websocket } from "./socket.ts";

export type { BunWebSocketHandler, Server };
export { websocket };

/** Options of `serve` on Bun. */
export interface ServeOptions extends CommonOptions {
  /** Bun's handler for the sockets that a Fetch handler upgrades by itself, such as Hono's `websocket`. Default: none. */
  websocket?: { message(socket: never, data: never): unknown };
}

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
  const { websocket: others, ...common } = typeof options === "object" && options ? options : {};
  const valid = others === undefined || typeof others?.message === "function";
  checkOption("serve: websocket", others, valid, "a handler as Bun.serve takes it");
  return startServer(others ? common : options, (address, keeper, keepAliveSeconds) => {
    const idleTimeout = Math.ceil(keepAliveSeconds) + TICK_SECONDS;
    const server = Bun.serve({
      ...address,
      // Bun's development mode shows errors to the client.
      development: false,
      // Limits belong to the app, as on the other runtimes. Bun's own would refuse a streamed upload over 128 MB.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      idleTimeout: idleTimeout > MAX_IDLE_SECONDS ? 0 : idleTimeout,
      websocket: sharedWith(others),
      fetch: (request, server) => respond(call, new BunExchange(request, server, undefined, keeper)),
    });
    return { port: server.port, drain: () => server.stop(), abort: () => void server.stop(true) };
  });
}

type Listener = (socket: { data?: Partial<SocketUpgrade>; close(code: number): void }, ...rest: unknown[]) => unknown;

/** A server has one handler for all its sockets. This one passes on the events of those that `webSocket` did not open. */
function sharedWith(others: object | undefined): BunWebSocketHandler {
  const refuse: Listener = (socket) => {
    console.error("serve: a Fetch handler opened a WebSocket; give serve its handler, as in { websocket }");
    socket.close(1011);
  };
  const ours = websocket as unknown as Record<string, Listener | undefined>;
  const theirs = (others ?? { open: refuse }) as Record<string, Listener | undefined>;
  const listeners = ["open", "message", "close", "drain", "ping", "pong"].map((event): [string, Listener] => [
    event,
    (socket, ...rest) => (socket.data?.attach ? ours : theirs)[event]?.(socket, ...rest),
  ]);
  return { ...websocket, ...others, ...Object.fromEntries(listeners) };
}
