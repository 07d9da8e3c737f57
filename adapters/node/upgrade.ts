import { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import type { WorkKeeper } from "../../src/fetch/exchange.ts";
import { decodeHeader } from "../../src/fetch/header-text.ts";
import type { ResponseHeaders } from "../../src/protocol/types.ts";
import { type HostSocket, MAX_MESSAGE_BYTES, type SocketUpgrade } from "../../src/protocol/upgrade.ts";
import { startHeartbeat } from "../heartbeat.ts";
import { NodeExchange } from "./exchange.ts";

export function isWebSocketHandshake(incoming: IncomingMessage): boolean {
  return incoming.method === "GET" && incoming.headers.upgrade?.toLowerCase() === "websocket";
}

/**
 * Node takes any request with an `upgrade` header off its parser, body and all. Only a WebSocket handshake should be:
 * `curl --http2` and Java's client offer `h2c` on ordinary requests.
 */
export class UpgradeAwareMessage extends IncomingMessage {
  declare wantsUpgrade: boolean | null;

  get upgrade(): boolean {
    if (!this.wantsUpgrade) return false;
    return this.method === "CONNECT" || isWebSocketHandshake(this);
  }

  set upgrade(value: boolean | null) {
    this.wantsUpgrade = value;
  }
}

/** A WebSocket handshake, for which Node gives a bare socket. Any answer but a 101 is written to it as usual. */
export class UpgradeExchange extends NodeExchange {
  readonly #incoming: IncomingMessage;
  readonly #outgoing: ServerResponse;
  readonly #head: Buffer;

  constructor(incoming: IncomingMessage, head: Buffer, keeper: WorkKeeper) {
    const socket: Socket = incoming.socket.on("error", () => socket.destroy());
    const outgoing = new ServerResponse(incoming).once("finish", () => socket.destroySoon());
    outgoing.shouldKeepAlive = false;
    outgoing.assignSocket(socket);
    socket.on("drain", () => outgoing.emit("drain"));
    super(incoming, outgoing, keeper);
    this.#incoming = incoming;
    this.#outgoing = outgoing;
    this.#head = head;
  }

  override openSocket(headers: ResponseHeaders, upgrade: SocketUpgrade): void {
    const { "sec-websocket-protocol": protocol, ...rest } = headers;
    const { socket } = this.#incoming;
    this.#outgoing.detachSocket(socket);
    const handleProtocols = (): string | false => (typeof protocol === "string" ? protocol : false);
    new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_MESSAGE_BYTES, handleProtocols })
      .on("headers", (lines) => {
        // `ws` writes the head as UTF-8, and these values are bytes already.
        for (const name in rest)
          for (const value of [rest[name] ?? []].flat()) lines.push(`${name}: ${decodeHeader(value)}`);
      })
      .handleUpgrade(this.#incoming, socket, this.#head, (opened) => {
        const { heard, stop } = startHeartbeat(opened, upgrade.pingSeconds);
        // Any bytes count, so that a large message on a slow line is not taken for silence.
        socket.on("data", heard).on("close", stop);
        upgrade.attach(opened as unknown as HostSocket);
      });
  }
}
