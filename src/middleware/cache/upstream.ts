// Requests to the app behind the cache: plain, conditional on a stored response, or in the background.
import { clientSignal } from "../../fetch/request-from-env.ts";
import { ownTriple } from "../../protocol/app.ts";
import { discardBody } from "../../protocol/body.ts";
import { asCoded } from "../../protocol/coded.ts";
import { BadRequest, inBackground } from "../../protocol/errors.ts";
import { addVary, headerValue } from "../../protocol/headers.ts";
import { createInput } from "../../protocol/input.ts";
import { REFUSAL_KEY } from "../../protocol/refusal.ts";
import type { App, Env, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { ForwardRequest } from "../shared/forward-request.ts";
import { TIMEOUT_SIGNAL_KEY } from "../shared/timeout-signal.ts";
import { parseNames } from "./fields.ts";
import type { Failure } from "./policy.ts";
import type { CacheEntry } from "./store.ts";

/** What the app made of a request. */
export interface Reply {
  /** After a 304 that confirms the entry, this is the entry with its new headers. */
  response: Triple;
  confirmed: boolean;
  /** Whether a layer such as `proxy` or `rateLimit` made the response, and not the origin. */
  refused: boolean;
  sentAt: number;
}

/** These describe the stored bytes, which a 304 leaves as they are (RFC 9111 §3.2). */
const NOT_UPDATED = /^(?:content-(?:length|encoding|range|md5|digest)|etag|vary)$/;

/** Calls the app. With an entry that has validators, it asks whether that is still good (RFC 9111 §4.3). */
export async function ask(app: App, env: Env, entry: CacheEntry | undefined): Promise<Reply> {
  const { etag, "last-modified": modified } = entry?.headers ?? {};
  if (!entry || (etag === undefined && modified === undefined)) return call(app, env);
  const { HTTP_IF_NONE_MATCH: ownTags, HTTP_IF_MODIFIED_SINCE: ownDate } = env;
  try {
    setConditions(env, etag, modified);
    const reply = await call(app, env);
    const [status, headers, body] = reply.response;
    if (status !== 304) return reply;
    discardBody(env, body);
    const named = headerValue(headers, "etag");
    if (!named || !etag || named.replace(/^W\//, "") === etag.replace(/^W\//, "") || runsOnce(env)) {
      return { ...reply, confirmed: true, response: [entry.status, updated(entry, headers), entry.body] };
    }
    // The 304 is about a response that is not the stored one (§4.3.4).
    setConditions(env, undefined, undefined);
    return await call(app, env);
  } finally {
    setConditions(env, ownTags, ownDate);
  }
}

async function call(app: App, env: Env): Promise<Reply> {
  const sentAt = Date.now();
  if (env[REFUSAL_KEY] !== undefined) env[REFUSAL_KEY] = undefined;
  const response = asCoded(ownTriple(await app(env)));
  return { response, confirmed: false, refused: env[REFUSAL_KEY] !== undefined, sentAt };
}

function setConditions(env: Env, tags: string | undefined, date: string | undefined): void {
  if (tags === undefined) delete env.HTTP_IF_NONE_MATCH;
  else env.HTTP_IF_NONE_MATCH = tags;
  if (date === undefined) delete env.HTTP_IF_MODIFIED_SINCE;
  else env.HTTP_IF_MODIFIED_SINCE = date;
}

function updated(entry: CacheEntry, given: ResponseHeaders): ResponseHeaders {
  const { date: _date, ...stored } = entry.headers;
  const news = Object.entries(given).filter(([name]) => !NOT_UPDATED.test(name));
  const headers = { ...stored, ...Object.fromEntries(news) };
  // Layers such as Express's compression leave their name out of a 304's `vary`, so names are only ever added.
  addVary(headers, ...parseNames(headerValue(given, "vary")));
  return headers;
}

/** RFC 5861 §4 lists the statuses. A layer's own 502 or 504 means that the origin gave none. */
export function failureOf({ response: [status], refused, confirmed }: Reply): Failure | undefined {
  if (confirmed || ![500, 502, 503, 504].includes(status)) return undefined;
  return refused && (status === 502 || status === 504) ? "unreachable" : "failing";
}

/** Whether something thrown would become a 500. */
export function isFault(error: unknown): boolean {
  return !(error instanceof ForwardRequest) && !(error instanceof BadRequest && error.status < 500);
}

/** Whether the client has left, or a `timeout` outside has answered it. */
export function isGivenUp(request: Env): boolean {
  return (request[TIMEOUT_SIGNAL_KEY] as AbortSignal | undefined)?.aborted || clientSignal(request)?.aborted === true;
}

/** In Hono middleware the app is the rest of Hono's chain, which runs once, and writes this request's own response. */
export function runsOnce(env: Env): boolean {
  return env["hono.next"] !== undefined;
}

/** What Hono middleware further out has set for this visitor. Hono will mix it into the app's response. */
export function outerHeaders(env: Env): Headers | undefined {
  if (!runsOnce(env)) return undefined;
  return (env["hono.context"] as { newResponse(body: null): Response }).newResponse(null).headers;
}

/** Runs `work` with a request for the whole response, which goes on when the client's own is over. */
export function withoutClient(env: Env, work: (env: Env) => Promise<Triple>): void {
  const own: Env = { ...env, REQUEST_METHOD: "GET", "rack.input": createInput(), "rack.response_finished": [] };
  for (const key of Object.keys(own)) if (/^HTTP_(?:IF_|RANGE$)/.test(key)) delete own[key];
  delete own[TIMEOUT_SIGNAL_KEY];
  // The original's signal aborts when the client leaves, and on Deno once it has its answer.
  const original: (Request & { cf?: unknown }) | undefined = env["fetch.request"];
  if (original) {
    const headers = [...original.headers].filter(([name]) => !/^(?:if-|range$)/.test(name));
    own["fetch.request"] = new Request(original.url, { headers, cf: original.cf } as RequestInit);
  }
  inBackground(env, async () => {
    let [status, headers, error]: [number, ResponseHeaders, unknown] = [500, {}, undefined];
    try {
      [status, headers] = await work(own);
    } catch (thrown) {
      error = thrown;
      throw thrown;
    } finally {
      for (const callback of own["rack.response_finished"].reverse()) {
        inBackground(own, () => callback(own, status, headers, error));
      }
    }
  });
}
