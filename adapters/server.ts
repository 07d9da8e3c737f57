import type { WorkKeeper } from "../src/fetch/exchange.ts";
import { asApp } from "../src/protocol/app.ts";
import { checkOption, checkOptionNames, checkSecondsOption } from "../src/protocol/options.ts";
import type { App, AppLike, Bindings } from "../src/protocol/types.ts";
import type { HostSocket } from "../src/protocol/upgrade.ts";

/** Options of `serve`. */
export interface ServeOptions {
  /** 0 picks a free port. Default: 9292. */
  port?: number;
  /** Default: `127.0.0.1`. Give `0.0.0.0` or `::` to be reached from other machines. */
  hostname?: string;
  /** How long `close()` waits for requests and their `fetch.wait_until` work before it cuts them off. Default: 30. */
  graceSeconds?: number;
  /** The least time that an idle connection is kept. Make it longer than your load balancer's. Default: 75. */
  keepAliveSeconds?: number;
  /** What the app finds at `env["fetch.bindings"]`, as a Worker finds its secrets there. Default: an empty object. */
  bindings?: object;
}

/** A server that is listening. */
export interface Server {
  /** Such as `http://127.0.0.1:9292`. */
  url: string;
  /** Stops accepting connections, closes WebSockets with 1001, and resolves once the requests in flight have finished. */
  close(): Promise<void>;
}

/** A runtime's listening server. */
interface Listener {
  port: number;
  /** Resolves when the requests in flight have been answered. */
  drain(): Promise<unknown>;
  /** Cuts the connections that are left, if any. */
  abort(): unknown;
}

/** The function that `serve` calls for each request. */
export function appToServe(app: AppLike, options: ServeOptions): App {
  const call = asApp(app);
  const bindings = options?.bindings;
  if (bindings === undefined) return call;
  // The value is not quoted, as it may be a secret.
  if (typeof bindings !== "object" || bindings === null || Symbol.iterator in bindings) {
    throw new TypeError("serve: bindings must be an object such as { SESSION_SECRET }, or process.env");
  }
  return (env) => {
    env["fetch.bindings"] = bindings as Bindings;
    return call(env);
  };
}

/** What `serve` does on every runtime: defaults, background work and a graceful close. */
export async function startServer(
  options: ServeOptions,
  listen: (
    address: { port: number; hostname: string },
    keeper: WorkKeeper,
    keepAliveSeconds: number,
  ) => Listener | Promise<Listener>,
): Promise<Server> {
  checkOptionNames("serve", options, "port", "hostname", "graceSeconds", "keepAliveSeconds", "bindings");
  const { port = 9292, hostname = "127.0.0.1", graceSeconds = 30, keepAliveSeconds = 75 } = options;
  // Digits in a string pass, as they come from `process.env.PORT`.
  checkOption("serve: port", port, /^\d+$/.test(String(port)) && port <= 65_535, "a whole number from 0 to 65535");
  checkOption("serve: graceSeconds", graceSeconds, graceSeconds >= 0, "a number, 0 or more");
  checkSecondsOption("serve: keepAliveSeconds", keepAliveSeconds, 86_400);

  const work = new Set<Promise<unknown>>();
  const waitUntil = (promise: Promise<unknown>): void => {
    const tracked = promise.finally(() => work.delete(tracked));
    work.add(tracked);
  };
  const sockets = new Set<HostSocket>();
  const track = (socket: HostSocket): void => {
    sockets.add(socket);
    socket.addEventListener("close", () => sockets.delete(socket));
  };
  const listener = await listen({ port: Number(port), hostname }, { waitUntil, track }, keepAliveSeconds);

  const drain = async (): Promise<void> => {
    for (const socket of sockets) socket.close(1001, "the server is closing");
    await listener.drain();
    while (work.size > 0) await Promise.allSettled(work);
  };
  const shutDown = async (): Promise<void> => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const graceOver = new Promise(
      (resolve) => (timer = setTimeout(resolve, Math.min(graceSeconds * 1000, 2 ** 31 - 1))),
    );
    await Promise.race([drain(), graceOver]).finally(() => clearTimeout(timer));
    await listener.abort();
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= shutDown());
  return { url: `http://${hostname.includes(":") ? `[${hostname}]` : hostname}:${listener.port}`, close };
}
