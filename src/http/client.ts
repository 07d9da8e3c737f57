import { unmapped } from "../protocol/address.ts";
import type { Env } from "../protocol/types.ts";
import { forwarded, trustOf } from "./forwarded.ts";

const IPV4 = /^((?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)\.){3}(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d))(?::[\w.-]+)?$/;
const IPV6 = /^\[?((?:[\da-f]{0,4}:){2,7}[\da-f.]{0,15})(?:%[\w.~-]+)?(?:\](?::[\w.-]+)?)?$/i;
const AUTHORITY = /^(\[[\da-f:.]+(?:%[\w.~-]+)?\]|[\w.~%!$&'()*+,;=-]+)(?::(\d{0,5}))?$/i;

/**
 * The client's address: the peer's, or behind trusted proxies the nearest forwarded one that isn't itself trusted.
 *
 * @example const key = clientIp(env) ?? "unknown";
 */
export function clientIp(env: Partial<Env>): string | undefined {
  if (!env.REMOTE_ADDR) return undefined;
  let client = unmapped(env.REMOTE_ADDR);
  for (const hop of forwarded(env, "for")) {
    const address = addressIn(hop);
    // Past "unknown" or junk, nobody vouches for the rest of the list.
    if (address === undefined) break;
    client = unmapped(address);
    if (!trustOf(env).trusts(client)) break;
  }
  return client;
}

/** A hop's address, without its brackets, zone and port. */
function addressIn(hop: string): string | undefined {
  const v4 = IPV4.exec(hop)?.[1];
  if (v4) return v4;
  const v6 = IPV6.exec(hop)?.[1];
  return v6 && URL.canParse(`http://[${v6}]`) ? v6 : undefined;
}

/** The scheme that the client used, which behind a trusted proxy may not be the server's. */
export function requestScheme(env: Partial<Env>): string {
  if (env.HTTPS === "on") return "https";
  const scheme = forwarded(env, "proto").find((proto) => /^(?:http|ws)s?$/i.test(proto));
  return scheme?.toLowerCase() ?? env["rack.url_scheme"] ?? "http";
}

export function isSecure(env: Partial<Env>, scheme = requestScheme(env)): boolean {
  return scheme === "https" || scheme === "wss";
}

/** The first well-formed one of the forwarded host, the `host` header and the server's own name. */
function hostAndPort(env: Partial<Env>): [host: string, port: number | undefined] {
  const claimed = bracketed(forwarded(env, "host")[0]);
  const match =
    (claimed && URL.canParse(`http://${claimed}`) ? AUTHORITY.exec(claimed) : null) ??
    AUTHORITY.exec(env.HTTP_HOST ?? "") ??
    AUTHORITY.exec(`${bracketed(env.SERVER_NAME)}:${env.SERVER_PORT ?? ""}`);
  return [match?.[1] ?? "localhost", match?.[2] ? Number(match[2]) : undefined];
}

function bracketed(host = ""): string {
  return host[0] !== "[" && host.indexOf(":") !== host.lastIndexOf(":") ? `[${host}]` : host;
}

function isPort(text: string): boolean {
  return /^\d{1,5}$/.test(text) && Number(text) <= 65_535;
}

function defaultPort(env: Partial<Env>, scheme?: string): number {
  return isSecure(env, scheme) ? 443 : 80;
}

/** The host that the client asked for, without a port. An IPv6 address keeps its brackets. */
export function requestHost(env: Partial<Env>): string {
  return hostAndPort(env)[0];
}

export function requestPort(env: Partial<Env>): number {
  const port = hostAndPort(env)[1] ?? forwarded(env, "port").find(isPort);
  return port === undefined ? defaultPort(env) : Number(port);
}

/** The host, with the port that the client used unless that is the scheme's default. */
export function hostWithPort(env: Partial<Env>, scheme?: string): string {
  const [host, named] = hostAndPort(env);
  if (named !== undefined) return named === defaultPort(env, scheme) ? host : `${host}:${named}`;
  const port = Number(forwarded(env, "port").find(isPort) ?? 80);
  // A proxy behind another that ends TLS reports its own 80 beside `https`, and one that omits the scheme reports 443.
  return port === 80 || port === 443 ? host : `${host}:${port}`;
}

/** The origin that the client asked for, such as `https://example.com`. */
export function baseUrl(env: Partial<Env>): string {
  const scheme = requestScheme(env);
  return `${scheme}://${hostWithPort(env, scheme)}`;
}
