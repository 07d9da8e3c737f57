import type { Env } from "./types.ts";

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

/** The most that any host takes in one message, before the app's own limit is looked at. */
export const MAX_MESSAGE_BYTES = 16 * 2 ** 20;

/** Half of the 60 s after which nginx and most load balancers cut a silent connection. */
export const PING_SECONDS = 30;

/**
 * Tells the host what to do if a 101 reaches it. The triple itself stays plain, so any layer can wrap, change or
 * replace it.
 */
export function offerUpgrade(env: Env, upgrade: Upgrade): void {
  (env["fetch.upgrade"] as ((upgrade: Upgrade) => void) | undefined)?.(upgrade);
}
