import { respond } from "../../src/fetch/respond.ts";
import type { AppLike, MaybePromise } from "../../src/protocol/types.ts";
import { appToServe, type ServeOptions, type Server, startServer } from "../server.ts";
import { DenoExchange, type DenoInfo } from "./exchange.ts";
import { LiveBodies } from "./live-bodies.ts";

export type { ServeOptions, Server };

declare const Deno: {
  serve(
    options: { port: number; hostname: string; onListen(): void },
    handler: (request: Request, info: DenoInfo) => MaybePromise<Response>,
  ): { addr: { port: number }; shutdown(): Promise<void> };
};

/**
 * Serves an app with `Deno.serve`.
 *
 * @example const server = await serve(app, { port: 9292 });
 */
export async function serve(app: AppLike, options: ServeOptions = {}): Promise<Server> {
  const call = appToServe(app, options);
  return startServer(options, (address, keeper) => {
    const liveBodies = new LiveBodies();
    const server = Deno.serve({ ...address, onListen() {} }, (request, info) =>
      respond(call, new DenoExchange(request, info, undefined, keeper, liveBodies)),
    );
    return { port: server.addr.port, drain: () => server.shutdown(), abort: () => liveBodies.cut() };
  });
}
