import { normalizePath, percentEncode } from "../protocol/path.ts";

interface Authority {
  /** As the client sent it. */
  host: string;
  name: string;
  port: string | undefined;
}

/** What a request asks for. */
export interface Target {
  scheme: "http" | "https";
  authority: Authority;
  path: string;
  query: string;
}

const HOST = /^(\[[\da-f:.]+\]|[\w.~-]{1,255})(?::(\d{0,5}))?$/i;
/** An absolute URL's authority, path and query. */
const PARTS = /^(?:[^/]*\/\/)?([^/?]*)([^?#]*)(\?[^#]*)?/;
/** What the WHATWG URL parser escapes in a query. Some runtimes apply it first, so it is done for all. */
const UNSAFE_IN_QUERY = /[^!$-&(-;=?-~]+/g;

/** Most servers hear one name, so the last answer is kept. */
let lastAuthority: Authority | undefined;

function parseAuthority(host: string): Authority | undefined {
  if (lastAuthority?.host === host) return lastAuthority;
  const [, name, port] = HOST.exec(host) ?? [];
  if (!name || !URL.canParse(`http://${host}`)) return undefined;
  lastAuthority = { host, name: name.toLowerCase(), port: port || undefined };
  return lastAuthority;
}

/** Where an absolute URL's authority ends. */
export function pathStart(url: string): number {
  let index = url.indexOf("//") + 2;
  const slash = url.indexOf("/", index);
  const query = url.indexOf("?", index);
  index = query >= 0 && (slash < 0 || query < slash) ? query : slash;
  return index < 0 ? url.length : index;
}

/**
 * Splits a URL by hand, which costs a fraction of `new URL`. Returns `undefined` for an invalid Host: some runtimes
 * paste the header into the URL, where `a/admin?` would become the path.
 */
export function parseTarget(method: string, url: string, hostHeader: string | undefined): Target | undefined {
  const [, named = "", path, search] = PARTS.exec(url) as RegExpExecArray;
  const authority = parseAuthority(hostHeader || named);
  const asterisk = !path && !search && method === "OPTIONS" && url.endsWith("*");
  return (
    authority && {
      scheme: url.startsWith("https") ? "https" : "http",
      authority,
      path: asterisk ? "*" : normalizePath(path || "/"),
      query: search?.slice(1).replace(UNSAFE_IN_QUERY, percentEncode) ?? "",
    }
  );
}
