import { isPromise, rescue } from "../../protocol/app.ts";
import { byteLength, kindOf } from "../../protocol/bytes.ts";
import { logError } from "../../protocol/errors.ts";
import { checkOption, checkOptionNames, checkSecondsOption } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { Chunk, Env, Triple } from "../../protocol/types.ts";
import { type HostSocket, MAX_MESSAGE_BYTES, offerUpgrade, PING_SECONDS } from "../../protocol/upgrade.ts";
import { isCloseCode, isHandshake, offeredProtocols } from "../shared/handshake.ts";
import { PendingRefusal } from "../shared/pending-refusal.ts";

/** One end of a WebSocket, the same on every runtime. */
export interface RackSocket {
  /** The subprotocol that was agreed, if any. */
  readonly protocol: string | undefined;
  readonly closed: boolean;
  /** Sends a text or a binary message. After the socket has closed it does nothing. */
  send(data: Chunk): void;
  /** `code` is 1000 by default; `reason` is cut to the 123 bytes that a frame holds. */
  close(code?: number, reason?: string): void;
}

/** Options of `webSocket`. A handler that throws or rejects is logged, and the socket is closed with 1011. */
export interface WebSocketOptions {
  open?(socket: RackSocket): unknown;
  message?(socket: RackSocket, data: string | Uint8Array): unknown;
  /** Called once, whoever closed the socket. The code is 1006 when the connection broke. */
  close?(socket: RackSocket, code: number, reason: string): unknown;
  /** Subprotocols that the app speaks; the client's first choice among them is taken. Default: none. */
  protocols?: readonly string[];
  /** A larger message closes the socket with 1009. Default: 1 MB. At most 16 MB. */
  maxMessageBytes?: number;
  /** A client that is silent this long is pinged, and dropped if it stays silent as long again. Default: 30. */
  pingSeconds?: number;
}

/** A client that reads nothing is cut off before the messages waiting for it fill the memory. */
const MAX_UNSENT_BYTES = 16 * 2 ** 20;
const OPEN = 1;
/** RFC 6455 §5.5: a control frame holds 125 bytes, and the code takes two. */
const MAX_REASON_BYTES = 123;

/**
 * Answers a WebSocket handshake. The socket opens only if the 101 gets through every layer outside, so auth, sessions
 * and rate limits apply. Any other request gets a 426.
 *
 * @example builder.run((env) => webSocket(env, { message: (socket, data) => socket.send(data) }))
 */
export function webSocket(env: Env, options: WebSocketOptions = {}): Triple {
  const { protocols, maxMessageBytes, pingSeconds } = settingsOf(options);
  if (!isHandshake(env)) return upgradeRequired(env);
  const protocol = offeredProtocols(env).find((name) => protocols.includes(name));
  offerUpgrade(env, { pingSeconds, attach: (host) => converse(env, host, protocol, options, maxMessageBytes) });
  return [101, protocol ? { "sec-websocket-protocol": protocol } : {}, []];
}

function upgradeRequired(env: Env): Triple {
  const message = "This address takes WebSocket connections.\n";
  const headers = { upgrade: "websocket", "sec-websocket-version": "13" };
  const refusal = refuse(env, 426, message, { headers });
  if (isPromise(refusal)) throw new PendingRefusal(message, 426, refusal);
  return refusal;
}

function settingsOf(options: WebSocketOptions): Required<Omit<WebSocketOptions, "open" | "message" | "close">> {
  // An instance of a class has fields of its own.
  if (!options || options.constructor === Object || typeof options !== "object") {
    checkOptionNames("webSocket", options, "open", "message", "close", "protocols", "maxMessageBytes", "pingSeconds");
  }
  const { protocols = [], maxMessageBytes = 2 ** 20, pingSeconds = PING_SECONDS } = options;
  checkOption("webSocket: protocols", protocols, Array.isArray(protocols), "an array of names");
  const inRange = maxMessageBytes >= 1 && maxMessageBytes <= MAX_MESSAGE_BYTES;
  checkOption("webSocket: maxMessageBytes", maxMessageBytes, inRange, `from 1 to ${MAX_MESSAGE_BYTES}`);
  checkSecondsOption("webSocket: pingSeconds", pingSeconds);
  return { protocols, maxMessageBytes, pingSeconds };
}

function fitReason(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES)).read);
}

function converse(
  env: Env,
  host: HostSocket,
  protocol: string | undefined,
  app: WebSocketOptions,
  limit: number,
): void {
  let closed = false;

  const run = (handler: () => unknown): void => {
    rescue(handler, (error) => {
      logError(env, error);
      close(1011, "");
    });
  };
  const notify = (code: number, reason: string): void => {
    if (closed) return;
    closed = true;
    run(() => app.close?.(socket, code, reason));
  };
  const close = (code = 1000, reason = ""): void => {
    if (closed) return;
    checkOption("socket.close: the code", code, isCloseCode(code), "1000 to 1003, 1007 to 1014, or 3000 to 4999");
    const sent = fitReason(String(reason));
    host.close(code, sent);
    notify(code, sent);
  };
  const socket: RackSocket = {
    protocol,
    get closed() {
      return closed;
    },
    send(data) {
      // Most runtimes would send "[object Object]".
      if (typeof data !== "string" && !(data instanceof Uint8Array)) {
        throw new TypeError(`socket.send takes a string or a Uint8Array, not ${kindOf(data)}; for JSON, stringify it`);
      }
      if (closed || host.readyState !== OPEN) return;
      if ((host.bufferedAmount ?? 0) > MAX_UNSENT_BYTES) close(1008, "the client reads too slowly");
      else host.send(data as string | Uint8Array<ArrayBuffer>);
    },
    close,
  };

  host.binaryType = "arraybuffer";
  host.addEventListener("message", (event) => {
    const data: Chunk = typeof event.data === "string" ? event.data : new Uint8Array(event.data);
    if (closed) return;
    // UTF-8 takes at most three bytes for a UTF-16 unit, so most text needs no counting.
    if (data.length * 3 > limit && byteLength(data) > limit) close(1009, `a message holds at most ${limit} bytes`);
    else run(() => app.message?.(socket, data));
  });
  host.addEventListener("close", ({ code, reason }) => {
    // Under older compatibility dates workerd leaves it to the app to return the closing handshake.
    rescue(
      () => (isCloseCode(code) ? host.close(code, reason) : host.close()),
      () => {},
    );
    // No reason came with a broken connection, though workerd makes one up.
    if (code && code !== 1006) notify(code, reason);
    else notify(1006, "");
  });
  host.addEventListener("error", () => notify(1006, ""));
  const open = (): void => run(() => app.open?.(socket));
  if (host.readyState === OPEN) open();
  else host.addEventListener("open", open);
}
