import { normalizePath, pathSegments } from "../protocol/path.ts";
import type { App } from "../protocol/types.ts";
import { hostNames, parseLocation } from "./url-map.ts";

/**
 * A path as the most lenient app might read it, between slashes. Express ignores case, nginx decodes `%2F`, and Java's
 * servers drop a `;parameter`. A guard can't know what stands behind it, so it covers them all.
 */
function leniently(path: string): string {
  const segments = pathSegments(path.replace(/%2f|%5c/gi, "/").replace(/(?:;|%3b)[^/]*/gi, ""));
  return `${["", ...segments].join("/")}/`.toLowerCase();
}

/** Whether the path of `location` is that of `outer`, or lies below it. */
export function isWithin(location: string, outer: string): boolean {
  return leniently(parseLocation(location).prefix).startsWith(leniently(parseLocation(outer).prefix));
}

/** Sends the requests for a location to `guarded` and the others to `open`. It moves nothing out of `PATH_INFO`. */
export function guardLocation(location: string, guarded: App, open: App): App {
  const { host, prefix } = parseLocation(location);
  const start = leniently(prefix);
  return (env) => {
    const path = leniently(env.PATH_INFO);
    // Decoding may have uncovered a `..`, which one app resolves and another doesn't.
    const covered = path.startsWith(start) || (path.includes("/.") && leniently(normalizePath(path)).startsWith(start));
    return covered && (!host || hostNames(env).includes(host)) ? guarded(env) : open(env);
  };
}
