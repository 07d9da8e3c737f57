// The rules of RFC 6455 for opening and closing a WebSocket, which `webSocket` and `proxy` both follow.
import { BadRequest } from "../../protocol/errors.ts";
import { onWorkers } from "../../protocol/runtime.ts";
import type { Env } from "../../protocol/types.ts";

/** Whether a request asks for a WebSocket. One that asks badly is refused here, as each runtime would in its own way. */
export function isHandshake(env: Env): boolean {
  if (env.REQUEST_METHOD !== "GET" || env.HTTP_UPGRADE?.toLowerCase() !== "websocket") return false;
  const { HTTP_SEC_WEBSOCKET_KEY: key, HTTP_SEC_WEBSOCKET_VERSION: version } = env;
  // A call over a service binding, or to a Durable Object, crosses no wire and needs only `upgrade`.
  if (onWorkers && key === undefined) return version === undefined || version === "13";
  if (version !== "13") return false;
  // §4.2.1
  if (/^[A-Za-z\d+/]{22}==$/.test(key ?? "") && /\bupgrade\b/i.test(env.HTTP_CONNECTION ?? "")) return true;
  throw new BadRequest('a WebSocket handshake needs a sec-websocket-key and "connection: upgrade"');
}

/** The client's subprotocols, in its order of preference. */
export function offeredProtocols(env: Env): string[] {
  return env.HTTP_SEC_WEBSOCKET_PROTOCOL?.split(",").map((name) => name.trim()) ?? [];
}

/** §7.4: 1004 to 1006 are never sent. Some runtimes would, and the peer would fail the connection. */
export function isCloseCode(code: number): boolean {
  const within = (least: number, most: number): boolean => Number.isInteger(code) && code >= least && code <= most;
  return within(1000, 1003) || within(1007, 1014) || within(3000, 4999);
}
