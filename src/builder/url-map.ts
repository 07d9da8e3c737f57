import { asApp, ensure } from "../protocol/app.ts";
import { nextSegment, normalizePath, pathSegments } from "../protocol/path.ts";
import type { App, AppLike, Env } from "../protocol/types.ts";
import { warnOnce } from "../protocol/warn.ts";
import { notFound } from "./not-found.ts";

/** Mounts as a tree of segments, so that a request's cost doesn't grow with their number. */
interface Node {
  children: Map<string, Node>;
  mount?: { app: App; prefix: string; wildcard: boolean };
}

/** A last segment of `*`, or of `**` or `*name` as globs and routers write it. */
export const WILDCARD = /\/\*[\w*]*\/*$/;

/** Splits `/path` or `http://host/path`. The path has no wildcard or last slash, and the host is "" when any will do. */
export function parseLocation(location: string): { host: string; prefix: string } {
  const [, host = "", path = "/"] = /^https?:\/\/([^/]+)(\/.*)?$/i.exec(location) ?? [location, "", location];
  if (path[0] !== "/") throw new TypeError(`map: paths need to start with /, unlike ${JSON.stringify(location)}`);
  // Clients send an international name in its ASCII form.
  const sent = host.replace(/^[^:]*[^\0-\x7f][^:]*/, (name) => new URL(`http://${name}`).host);
  const prefix = normalizePath(path.replace(WILDCARD, "")).replace(/\/+/g, "/").replace(/\/$/, "");
  if (/\/:|\*/.test(`/${host}${prefix}`)) warnOnce(`map: ${location} is literal; the only pattern is a final /*`);
  return { host: sent.toLowerCase(), prefix };
}

function childOf(nodes: Map<string, Node>, name: string): Node {
  const node = nodes.get(name) ?? { children: new Map() };
  nodes.set(name, node);
  return node;
}

/**
 * An app that passes each request to the mount with the longest matching path, moving that path from `PATH_INFO` to
 * `SCRIPT_NAME`. Whole segments match. A mount that names the request's host comes before one that names none. A
 * location that ends in `/*` moves nothing.
 *
 * @example urlMap({ "/api": api, "http://admin.example.com/": admin, "/": site })
 */
export function urlMap<Keys = unknown>(mounts: Record<string, AppLike<Keys>>): App<Keys> {
  const hosts = new Map<string, Node>();
  for (const [location, app] of Object.entries(mounts)) {
    const { host, prefix } = parseLocation(location);
    let node = childOf(hosts, host);
    for (const name of pathSegments(prefix)) node = childOf(node.children, name);
    node.mount = { app: asApp(app) as App, prefix, wildcard: WILDCARD.test(location) };
  }
  const anyHost = hosts.get("");
  const namesHosts = hosts.size > (anyHost ? 1 : 0);
  const missing = notFound();

  return (env) => {
    const path = env.PATH_INFO;
    const match = (namesHosts && matchByHost(hosts, env, path)) || longestMatch(anyHost, path);
    if (!match) return missing(env);
    if (match.end === 0) return match.app(env);
    const scriptName = env.SCRIPT_NAME;
    env.SCRIPT_NAME = scriptName + match.prefix;
    env.PATH_INFO = path.slice(match.end);
    return ensure(
      () => match.app(env),
      () => {
        env.SCRIPT_NAME = scriptName;
        env.PATH_INFO = path;
      },
    );
  };
}

type Match = { app: App; prefix: string; end: number };

/** The names by which a location may know the request's host, the most exact first. */
export function hostNames({ SERVER_NAME, SERVER_PORT, HTTP_HOST }: Env): string[] {
  // Clients leave a default port out of Host, though a mount may name it. "example.com." is the same host.
  return [`${SERVER_NAME}:${SERVER_PORT}`, HTTP_HOST || SERVER_NAME, SERVER_NAME].map((host = "") =>
    host.toLowerCase().replace(/\.(?=:|$)/, ""),
  );
}

function matchByHost(hosts: Map<string, Node>, env: Env, path: string): Match | undefined {
  return hostNames(env)
    .map((host) => longestMatch(hosts.get(host), path))
    .find(Boolean);
}

function longestMatch(root: Node | undefined, path: string): Match | undefined {
  let match: Match | undefined;
  for (let node = root, end = 0; node; ) {
    if (node.mount) match = { app: node.mount.app, prefix: node.mount.prefix, end: node.mount.wildcard ? 0 : end };
    const segment = node.children.size > 0 ? nextSegment(path, end) : undefined;
    if (!segment) break;
    node = node.children.get(segment.name);
    end = segment.end;
  }
  return match;
}
