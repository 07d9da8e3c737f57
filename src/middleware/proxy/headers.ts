import { headersToRead } from "../../fetch/request-from-env.ts";
import { clientIp, hostWithPort, requestPort, requestScheme } from "../../http/client.ts";
import { allowsBody, connectionOptions, headerValue } from "../../protocol/headers.ts";
import { onWorkers } from "../../protocol/runtime.ts";
import type { Env, Triple } from "../../protocol/types.ts";
import { isHandshake } from "../shared/handshake.ts";
import { readableOffers } from "./coding.ts";

/** RFC 9110 §7.6.1, and the parts of a WebSocket handshake that each hop settles for itself. */
const HOP_BY_HOP =
  /^(?:connection|keep-alive|proxy(?:-.*)?|te|trailer|transfer-encoding|upgrade|http2-settings|sec-websocket-(?:accept|extensions))$/;
/** What only a proxy may say about the client, and names with `_`, which a CGI origin would read as their twins. */
const NOT_FROM_CLIENT =
  /^(?:host|expect|forwarded|x-forwarded-.*|x-real-ip|(?:x-|true-)?client-ip|cf-connecting-ip|x-sendfile-type|x-accel-mapping)$|_/;

/** The request's headers as the origin is to get them. `prefix` is the part of the path that it won't see. */
export function headersForOrigin(env: Env, prefix: string): Record<string, string> {
  const headers: Record<string, string> = {};
  let forwarded = false;
  let connection: string | undefined;
  // Deno sorts the headers again at each step of an iterator, but only once for forEach.
  headersToRead(env).forEach((value, name) => {
    if (!HOP_BY_HOP.test(name) && !NOT_FROM_CLIENT.test(name)) headers[name] = value;
    else if (name === "connection") connection = value;
    else if (name.includes("forwarded")) forwarded = true;
  });
  for (const name of connectionOptions(connection)) delete headers[name];

  const visit = forwarded ? env : directVisit(env);
  const address = clientIp(visit);
  if (address) headers["x-forwarded-for"] = address;
  headers["x-forwarded-host"] = hostWithPort(visit);
  headers["x-forwarded-proto"] = requestScheme(visit);
  headers["x-forwarded-port"] = String(requestPort(visit));
  if (prefix) headers["x-forwarded-prefix"] = prefix;
  if (onWorkers) {
    // The env mends what Cloudflare makes of these two.
    if (headers.cookie) headers.cookie = env.HTTP_COOKIE ?? "";
    headers["accept-encoding"] = env.HTTP_ACCEPT_ENCODING ?? "";
  }
  // Left out, it would be filled in by the runtime, with codings that the client may not know.
  headers["accept-encoding"] = readableOffers(headers["accept-encoding"] ?? "") || "identity";
  return isHandshake(env) ? { ...headers, upgrade: "websocket", connection: "upgrade" } : headers;
}

/** All that describes a visit which no proxy has forwarded. It spares some twenty searches for absent headers. */
function directVisit(env: Env): Partial<Env> {
  const { REMOTE_ADDR, HTTP_HOST, SERVER_NAME, SERVER_PORT, HTTPS } = env;
  return { REMOTE_ADDR, HTTP_HOST, SERVER_NAME, SERVER_PORT, HTTPS, "rack.url_scheme": env["rack.url_scheme"] };
}

/** Leaves in the origin's answer only what is meant for the client. */
export function prepareForClient(env: Env, answer: Triple): void {
  const [status, headers] = answer;
  const named = connectionOptions(headerValue(headers, "connection"));
  for (const name in headers) if (HOP_BY_HOP.test(name) || named.includes(name)) delete headers[name];
  // An empty array would be announced as a length of 0, where the origin gave none.
  if (env.REQUEST_METHOD === "HEAD") answer[2] = [].values();
  // An empty type is sent as none. A default would keep a browser from working the type out for itself.
  if (allowsBody(status)) headers["content-type"] ??= "";
  // Many servers label a 204 or 304, which the protocol does not allow.
  else for (const name of ["content-type", "content-length"]) delete headers[name];
}
