import { type HostSocket, MAX_MESSAGE_BYTES, type SocketUpgrade } from "../../src/protocol/upgrade.ts";
import { type Heartbeat, startHeartbeat } from "../heartbeat.ts";

/** Bun's `ServerWebSocket`. */
interface BunSocket {
  data: SocketUpgrade & { events?: EventTarget; heartbeat?: Heartbeat };
  readyState: number;
  send(data: unknown): unknown;
  close(code?: number, reason?: string): void;
  getBufferedAmount(): number;
  isPaused?: boolean;
  pause?(): void;
  resume?(): void;
  ping(): void;
  terminate(): void;
}

/** The `websocket` option of `Bun.serve`. */
export interface BunWebSocketHandler {
  maxPayloadLength: number;
  backpressureLimit: number;
  idleTimeout: number;
  open(socket: unknown): void;
  pong(socket: unknown): void;
  message(socket: unknown, data: string | Uint8Array): void;
  close(socket: unknown, code: number, reason: string): void;
}

/**
 * Bun sends every socket's events to one handler, which `serve` installs. Pass it to `Bun.serve` yourself when Hono is
 * the host.
 *
 * @example Bun.serve({ fetch: hono.fetch, websocket });
 */
export const websocket: BunWebSocketHandler = {
  maxPayloadLength: MAX_MESSAGE_BYTES,
  // Past this Bun drops messages in silence, so it is set beyond the point where `webSocket` closes the socket.
  backpressureLimit: 2 ** 30,
  // Bun's own pings have one interval for all sockets, so each gets a heartbeat instead.
  idleTimeout: 0,
  open(socket: BunSocket) {
    const events = new EventTarget();
    const host = {
      binaryType: "arraybuffer" as const,
      get readyState() {
        return socket.readyState as WebSocket["readyState"];
      },
      get bufferedAmount() {
        return socket.getBufferedAmount();
      },
      get isPaused() {
        return socket.isPaused === true;
      },
      send: (data: unknown) => void socket.send(data),
      // Bun reports the close from within close(); elsewhere it comes later. It sends 1005 as no code.
      close: (code = 1005, reason?: string) => queueMicrotask(() => socket.close(code, reason)),
      pause: socket.pause?.bind(socket),
      resume: socket.resume?.bind(socket),
      ping: () => socket.ping(),
      terminate: () => socket.terminate(),
      addEventListener: events.addEventListener.bind(events),
    };
    socket.data.events = events;
    socket.data.heartbeat = startHeartbeat(host, socket.data.pingSeconds);
    socket.data.attach(host as HostSocket);
  },
  pong(socket: BunSocket) {
    socket.data.heartbeat?.heard();
  },
  message(socket: BunSocket, data) {
    socket.data.heartbeat?.heard();
    socket.data.events?.dispatchEvent(new MessageEvent("message", { data }));
  },
  close(socket: BunSocket, code, reason) {
    socket.data.heartbeat?.stop();
    socket.data.events?.dispatchEvent(new CloseEvent("close", { code, reason }));
  },
};
