import { BadRequest } from "./errors.ts";
import { headersInit } from "./headers.ts";
import { onWorkers } from "./runtime.ts";
import type { Env, ResponseHeaders } from "./types.ts";

declare const WebSocketPair: new () => { 0: HostSocket; 1: HostSocket & { accept(): void } };

/** What the WebSocket objects of workerd, Deno and `ws` have in common. Bun's is given the same shape. */
export type HostSocket = Pick<WebSocket, "binaryType" | "readyState" | "send" | "close" | "addEventListener"> & {
  readonly bufferedAmount?: number;
  /** Only Node and Bun can stop reading from a client, or drop it without a closing handshake. */
  pause?(): void;
  resume?(): void;
  terminate?(): void;
};

export interface SocketUpgrade {
  /** How long a client may be silent before it is pinged, and again before it is dropped. */
  pingSeconds: number;
  /** Called once, with a socket that may still be connecting. */
  attach(socket: HostSocket): void;
}

/** What a 101 leads to: a socket for the host to open, or the Response of a Fetch handler that has opened one. */
export type Upgrade = SocketUpgrade | Response;

/** The part of an exchange that answers with a 101. */
interface UpgradingHost<Sent> {
  readonly keeper: { track?(socket: HostSocket): void } | undefined;
  outliveRequest(): void;
  openSocket?(headers: ResponseHeaders, upgrade: SocketUpgrade): Sent;
  relayUpgrade?(headers: ResponseHeaders, response: Response): Sent;
}

/** Has a host answer with a 101. It throws where the host can't. */
export type Switch = <Sent>(host: UpgradingHost<Sent>, headers: ResponseHeaders) => Sent;

/** The most that any host takes in one message, before the app's own limit is looked at. */
export const MAX_MESSAGE_BYTES = 16 * 2 ** 20;

/** Half of the 60 s after which nginx and most load balancers cut a silent connection. */
export const PING_SECONDS = 30;

/**
 * Tells the host what to do if a 101 reaches it. The triple itself stays plain, so any layer can wrap, change or
 * replace it.
 */
export function offerUpgrade(env: Env, upgrade: Upgrade): void {
  const offer = env["fetch.upgrade"] as ((upgrade: Switch) => void) | undefined;
  offer?.((host, headers) => {
    host.outliveRequest();
    if ("attach" in upgrade) return openSocket(host, headers, upgrade);
    if (onWorkers) return workersUpgrade(headers, upgrade as never);
    if (host.relayUpgrade) return host.relayUpgrade(headers, upgrade);
    throw new TypeError("this host can't relay a Fetch handler's 101; use webSocket()");
  });
}

function openSocket<Sent>(host: UpgradingHost<Sent>, headers: ResponseHeaders, upgrade: SocketUpgrade): Sent {
  const attach = (socket: HostSocket): void => {
    host.keeper?.track?.(socket);
    upgrade.attach(socket);
  };
  if (host.openSocket) return host.openSocket(headers, { ...upgrade, attach });
  if (!onWorkers) throw noSockets();
  const { 0: webSocket, 1: server } = new WebSocketPair();
  server.accept();
  attach(server);
  return workersUpgrade(headers, { webSocket });
}

/** This is here and not in the adapter, so that a Worker without WebSockets does not bundle it. */
function workersUpgrade<Sent>(headers: ResponseHeaders, { webSocket }: { webSocket: HostSocket }): Sent {
  return new Response(null, { status: 101, headers: headersInit(headers), webSocket } as ResponseInit) as Sent;
}

export function noSockets(): BadRequest {
  return new BadRequest("this host takes no WebSocket connections", 501);
}
