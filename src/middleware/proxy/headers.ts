import { encodeHeader } from "../../fetch/header-text.ts";
import { headersFromEnv } from "../../fetch/request-from-env.ts";
import { clientIp, hostWithPort, requestPort, requestScheme } from "../../http/client.ts";
import { allowsBody, connectionOptions, headerValue } from "../../protocol/headers.ts";
import { onWorkers } from "../../protocol/runtime.ts";
import type { Env, Triple } from "../../protocol/types.ts";
import { isHandshake } from "../live/handshake.ts";

/** RFC 9110 §7.6.1, and the parts of a WebSocket handshake that each hop settles for itself. */
const HOP_BY_HOP =
  /^(?:connection|keep-alive|proxy(?:-.*)?|te|trailer|transfer-encoding|upgrade|http2-settings|sec-websocket-(?:accept|extensions))$/;
/** What only a proxy may say about the client, and names with `_`, which a CGI origin would read as their twins. */
const NOT_FROM_CLIENT =
  /^(?:host|expect|forwarded|x-forwarded-.*|x-real-ip|(?:x-|true-)?client-ip|cf-connecting-ip|x-sendfile-type|x-accel-mapping)$|_/;

/** The request's headers as the origin is to get them. `prefix` is the part of the path that it won't see. */
export function headersForOrigin(env: Env, prefix: string): Headers {
  const headers = headersFromEnv(env);
  const named = connectionOptions(env.HTTP_CONNECTION);
  for (const name of [...headers.keys()]) {
    if (HOP_BY_HOP.test(name) || NOT_FROM_CLIENT.test(name) || named.includes(name)) headers.delete(name);
  }
  const address = clientIp(env);
  if (address) headers.set("x-forwarded-for", address);
  headers.set("x-forwarded-host", hostWithPort(env));
  headers.set("x-forwarded-proto", requestScheme(env));
  headers.set("x-forwarded-port", String(requestPort(env)));
  if (prefix) headers.set("x-forwarded-prefix", prefix);
  // Left out, it would be filled in by the runtime, with codings that the client may not know.
  headers.set("accept-encoding", encodeHeader(env.HTTP_ACCEPT_ENCODING || "identity"));
  // The env mends what workerd makes of several cookie lines.
  if (onWorkers && headers.has("cookie")) headers.set("cookie", env.HTTP_COOKIE ?? "");
  if (isHandshake(env)) {
    headers.set("upgrade", "websocket");
    headers.set("connection", "upgrade");
  }
  return headers;
}

/** Leaves in the origin's answer only what is meant for the client. */
export function prepareForClient([status, headers]: Triple): void {
  const named = connectionOptions(headerValue(headers, "connection"));
  for (const name in headers) if (HOP_BY_HOP.test(name) || named.includes(name)) delete headers[name];
  // An empty type is sent as none. A default would keep a browser from working the type out for itself.
  if (allowsBody(status)) headers["content-type"] ??= "";
  // Many servers label a 204 or 304, which the protocol does not allow.
  else for (const name of ["content-type", "content-length"]) delete headers[name];
}
