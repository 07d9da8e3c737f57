/** A WebSocket of Node or Bun. Deno pings its own. */
interface PingedSocket {
  readonly bufferedAmount: number;
  readonly isPaused: boolean;
  ping(): void;
  terminate(): void;
}

export interface Heartbeat {
  /** Call it when anything comes from the client. */
  heard(): void;
  stop(): void;
}

/** Pings a client that has been silent for `seconds`, and drops one that stays silent as long again. */
export function startHeartbeat(socket: PingedSocket, seconds: number): Heartbeat {
  let awaited = false;
  const timer = setInterval(() => {
    if (awaited && !socket.isPaused) return socket.terminate();
    // No answer can be expected while we are not reading, or while the ping waits behind other messages.
    awaited = !socket.isPaused && socket.bufferedAmount === 0;
    socket.ping();
  }, seconds * 1000);
  return {
    heard() {
      awaited = false;
      timer.refresh();
    },
    stop: () => clearInterval(timer),
  };
}
