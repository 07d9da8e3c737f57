// A request's way: `headers.ts` and `upload.ts` prepare it, `send.ts` takes it to the origin, and `headers.ts`,
// `locations.ts` and `coding.ts` fit the answer to the client and the layers. A WebSocket goes on in `relay.ts`.
import { mayHaveBody } from "../../fetch/request-body.ts";
import { BadRequest, logError } from "../../protocol/errors.ts";
import { checkBooleanOption, checkOptionNames, checkSecondsOption } from "../../protocol/options.ts";
import { normalizePath } from "../../protocol/path.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App } from "../../protocol/types.ts";
import { asPlain } from "./coding.ts";
import { headersForOrigin, prepareForClient } from "./headers.ts";
import { rewriteLocations } from "./locations.ts";
import { send } from "./send.ts";
import { uploadOf } from "./upload.ts";
import { Wait } from "./wait.ts";

/** Options of `proxy`. */
export interface ProxyOptions {
  /** How long the origin may take to start its answer, counted from the last byte that it took. Default: 60. */
  timeoutSeconds?: number;
  /** Under `map`, send the whole path, not just the part below the mount. Default: `true`. */
  keepPrefix?: boolean;
}

/** `..` between encoded separators, which an origin that decodes first would follow out of its folder. */
const HIDDEN_PARENT = /(?:\/|%2F|%5C)\.\.(?:\/|%2F|%5C|;|$)/;

/**
 * An app that relays requests and WebSockets to one server, streaming both ways. It answers 502 when that server can't
 * be reached and 504 when it is too slow. A path in `origin` goes before the request's.
 *
 * @example builder.use(rateLimit, { limit: 100, windowSeconds: 60 }).run(proxy("https://origin.example.com"))
 */
export function proxy(origin: string | URL, options: ProxyOptions = {}): App {
  const { address, base } = parseOrigin(origin);
  checkOptionNames("proxy", options, "timeoutSeconds", "keepPrefix");
  const { timeoutSeconds = 60, keepPrefix = true } = options;
  checkSecondsOption("proxy: timeoutSeconds", timeoutSeconds);
  checkBooleanOption("proxy: keepPrefix", keepPrefix);

  return async (env) => {
    const { REQUEST_METHOD: method, SCRIPT_NAME: mount, QUERY_STRING: query } = env;
    if (/^(?:CONNECT|TRACE|TRACK)$/.test(method)) throw new BadRequest(`${method} requests are not relayed`, 405);
    // The path always starts with a slash, so nothing in a request can become part of the host.
    const path = normalizePath(((keepPrefix ? mount : "") + env.PATH_INFO).replace(/^\/?/, "/"));
    if (HIDDEN_PARENT.test(path)) throw new BadRequest('the path holds ".." behind an encoded separator');
    const url = address + base + path + (query && `?${query}`);
    // `map` takes //shop for /shop, but in a link that would name a host.
    const prefix = keepPrefix ? "" : mount.replace(/\/+/g, "/");

    const wait = new Wait(env, timeoutSeconds);
    const body = mayHaveBody(method) ? await uploadOf(env, wait) : null;
    const headers = headersForOrigin(env, prefix);
    if (!(body instanceof ReadableStream)) delete headers["content-length"];
    wait.start();
    try {
      const answer = await send(env, { url, method, headers, body, signal: wait.signal });
      wait.end("answered");
      prepareForClient(env, answer);
      rewriteLocations(env, answer[1], { url, base, prefix });
      return method === "HEAD" ? answer : asPlain(answer);
    } catch (cause) {
      const outcome = wait.end("failed");
      if (typeof outcome === "object") throw outcome.uploadError;
      const late = outcome === "late";
      const problem = late ? `did not answer within ${timeoutSeconds} s` : "failed";
      if (outcome !== "left") logError(env, new Error(`proxy: ${address}${base} ${problem}`, { cause }));
      return late ? refuse(env, 504, "Gateway Timeout\n") : refuse(env, 502, "Bad Gateway\n");
    }
  };
}

function parseOrigin(origin: string | URL): { address: string; base: string } {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new TypeError("proxy: the origin is an http or https URL with no credentials, query or fragment");
  }
  return { address: url.origin, base: url.pathname.replace(/\/+$/, "") };
}
