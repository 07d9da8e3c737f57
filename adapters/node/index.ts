import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { respond } from "../../src/fetch/respond.ts";
import type { AppLike } from "../../src/protocol/types.ts";
import { appToServe, type ServeOptions, type Server, startServer } from "../server.ts";
import { NodeExchange } from "./exchange.ts";
import { UpgradeAwareMessage, UpgradeExchange } from "./upgrade.ts";

export type { ServeOptions, Server };

const IDLE_SWEEP_MS = 20;

/**
 * Serves an app with `node:http`.
 *
 * @example const server = await serve(app, { port: 9292 });
 */
export async function serve(app: AppLike, options: ServeOptions = {}): Promise<Server> {
  const call = appToServe(app, options);
  return startServer(options, async ({ port, hostname }, keeper, keepAliveSeconds) => {
    const keepAliveTimeout = Math.ceil(keepAliveSeconds * 1000);
    // As on the other runtimes, a request may lack a Host and an upload may take its time. Headers still may not.
    // Their time runs from the connection's start, and a load balancer may open one long before it uses it.
    const headersTimeout = Math.max(60_000, keepAliveTimeout);
    const settings = { requireHostHeader: false, requestTimeout: 0, headersTimeout, keepAliveTimeout };
    const server = createServer({ ...settings, IncomingMessage: UpgradeAwareMessage }, (incoming, outgoing) => {
      respond(call, new NodeExchange(incoming, outgoing, keeper));
    });
    const sockets = new Set<Socket>();
    server.on("connection", (socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
    server.on("upgrade", (incoming, _socket, head) => {
      respond(call, new UpgradeExchange(incoming, head, keeper));
    });
    await once(server.listen(port, hostname), "listening");
    return {
      port: (server.address() as AddressInfo).port,
      async drain() {
        // close() ends only the connections that are idle now; the rest would linger for their keep-alive time.
        const sweep = setInterval(() => {
          server.closeIdleConnections();
          // Node takes a connection that has sent nothing for busy, and browsers open such spares.
          for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
        }, IDLE_SWEEP_MS);
        await once(server.close(), "close").finally(() => clearInterval(sweep));
      },
      // A body is closed when its socket is, so that is waited for.
      abort: () => Promise.allSettled(Array.from(sockets, (socket) => once(socket.destroy(), "close"))),
    };
  });
}
