// An origin names places as it knows them: by its own address, and by paths that lack the mount or start with its base.
import { baseUrl, hostWithPort, isSecure, requestPort } from "../../http/client.ts";
import type { Env, ResponseHeaders } from "../../protocol/types.ts";

/** How one request's URL was translated for the origin. Neither path ends in a slash. */
export interface Mount {
  /** What the origin was asked for. */
  url: string;
  /** The path in the origin's URL, which the client doesn't see. */
  base: string;
  /** The part of the client's path that the origin doesn't see. */
  prefix: string;
}

/** Such as `5; url=/next`, in which the URL may be quoted. */
const REFRESH = /^([\d.]+\s*[;,]\s*(?:url\s*=\s*)?["']?)([^"']+)/i;

/** Rewrites the headers that hold a URL, so that they lead the client back through the proxy. */
export function rewriteLocations(env: Env, headers: ResponseHeaders, mount: Mount): void {
  for (const name of ["location", "content-location"]) {
    const value = headers[name];
    if (typeof value === "string") headers[name] = publicUrl(env, value, mount);
  }
  if (typeof headers.refresh === "string") {
    headers.refresh = headers.refresh.replace(REFRESH, (_, delay, url) => delay + publicUrl(env, url, mount));
  }
}

function publicUrl(env: Env, location: string, { url, base, prefix }: Mount): string {
  if (!URL.canParse(location, url)) return location;
  const target = new URL(location, url);
  if (!/^https?:$/.test(target.protocol)) return location;
  const origin = new URL(url);
  const hasHost = target.host !== origin.host || /^(?:https?:)?\/\//i.test(location);
  const isPublic = hasHost && target.host === hostWithPort(env).toLowerCase();
  const isInner = hasHost && !isPublic;
  if (isInner ? !namesOrigin(env, target, origin) : base === prefix) return location;
  // No request to the proxy leads to a place outside the base.
  if (!isUnder(target.pathname, base)) return location;
  // An origin that heeds x-forwarded-prefix has added the prefix itself.
  if (!isInner && prefix.length > base.length && location.includes(prefix) && isUnder(target.pathname, prefix)) {
    return location;
  }

  const rest = (prefix + target.pathname.slice(base.length) || "/") + target.search + target.hash;
  if (isPublic) return target.origin + rest;
  // Alone, a path that starts with two slashes would name a host.
  if (!hasHost && !rest.startsWith("//")) return rest;
  // A plain origin that names https wants the visitor to switch. Sent back to http, the visitor would go in circles.
  const switches = target.protocol === "https:" && origin.protocol === "http:" && !isSecure(env);
  return (switches ? `https://${hostWithPort(env)}` : baseUrl(env)) + rest;
}

/** Servers mix their own name with the forwarded scheme or port, so neither has to be the origin's. */
function namesOrigin(env: Env, target: URL, origin: URL): boolean {
  const port = target.port || (target.protocol === "https:" ? "443" : "80");
  return target.hostname === origin.hostname && (target.port === origin.port || port === String(requestPort(env)));
}

function isUnder(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}
