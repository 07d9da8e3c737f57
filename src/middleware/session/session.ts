// How a request passes through `session`:
//
// 1. The cookie is found (cookie.ts). It holds the session itself (in-cookie.ts), or the id of a record (in-store.ts).
// 2. The app reads and changes a copy of its own (request-session.ts). A session that it never uses is never saved.
// 3. When the app returns, the response is marked private and the session is saved. In a store, the changes are merged
//    into whatever other requests have saved meanwhile (contents.ts).
// 4. The cookie is set, if there was a change or the session is due for renewal.

import type { Session } from "../../http/session.ts";
import { chain, givingOwn, owning } from "../../protocol/app.ts";
import { bodySize } from "../../protocol/body.ts";
import { codedOf } from "../../protocol/coded.ts";
import { logError } from "../../protocol/errors.ts";
import { addVary, headerValue } from "../../protocol/headers.ts";
import { checkApp } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";
import { orDiscard } from "../shared/held-body.ts";
import { openedSessions } from "../shared/opened-sessions.ts";
import { SessionCookie } from "./cookie.ts";
import { inCookie } from "./in-cookie.ts";
import { inStore, StoreDown } from "./in-store.ts";
import { checkOptions, type SessionOptions } from "./options.ts";
import { RequestSession, type SessionStorage, TOO_LATE } from "./request-session.ts";

const TWO_WEEKS = 14 * 24 * 60 * 60;
/** A CDN obeys these rather than `cache-control` (RFC 9213, and its forerunner). */
const CDN_HEADER = /(?:^|-)cdn-cache-control$|^surrogate-control$/;
const DIRECTIVES = /(?:[^,"\s]|"[^"]*")+/g;
/** A `private` that lists fields lets the rest be shared (RFC 9111 §5.2.2.7), so it is replaced too. */
const ABOUT_SHARING = /^(?:public|private|s-maxage)(?:=|$)/i;

/**
 * Gives the layers inside it `env["rack.session"]`. The session lives in an encrypted cookie that Ruby's rack-session
 * can read and write too, or else in a `store`.
 *
 * @example builder.use(session, { secrets: (env) => env["fetch.bindings"].SESSION_SECRET })
 */
export function session(app: App<{ "rack.session": Session }>, options: SessionOptions = {}): App {
  checkApp("session", app);
  checkOptions(options);
  const { store, expireAfter = TWO_WEEKS } = options;
  const inner = owning(app);
  const cookie = new SessionCookie(options, expireAfter);

  function run(env: Env, storage: SessionStorage, hasCookie: boolean): MaybePromise<Triple> {
    const state = new RequestSession(storage);
    env["rack.session"] = state;
    openedSessions(env)?.push(state);

    function finish(response: Triple): MaybePromise<Triple> {
      const [status, headers, body] = response;
      const changes = state.finish();
      if (status !== 101) {
        // Measuring text would take a pass over it.
        const held = typeof body === "string" || Array.isArray(body) || codedOf(body)?.held !== undefined;
        const live = !held && bodySize(body) === undefined;
        // A live body may yet read the session, when it is too late to say so.
        if (changes || (live && hasCookie && !invitesCaching(headers))) makePrivate(headers);
        if (changes && live) env["rack.response_finished"]?.push(() => state.changedLate() && logError(env, TOO_LATE));
      }
      if (!changes) return response;
      return chain(storage.save(changes, headers), (value) => {
        if (value !== undefined) cookie.write(env, headers, value);
        return response;
      });
    }

    const answer = inner(env as Env & { "rack.session": Session });
    return chain(answer, (response) => orDiscard(env, response[2], () => finish(response)));
  }

  if (!store) {
    const open = inCookie(options, cookie, expireAfter);
    return givingOwn((env) => {
      const values = cookie.sentIn(env);
      return chain(open(env, values), (storage) => run(env, storage, values.length > 0));
    });
  }

  const open = inStore(store, expireAfter);
  return givingOwn(async (env) => {
    const values = cookie.sentIn(env);
    try {
      return await run(env, await open(env, values), values.length > 0);
    } catch (error) {
      if (!(error instanceof StoreDown)) throw error;
      logError(env, error);
      const headers = { "retry-after": "5", "cache-control": "no-store" };
      return refuse(env, 503, "Sessions are unavailable; try again shortly", { headers });
    }
  });
}

session.provides = ["rack.session"];

/** Keeps a response out of shared caches, and the browser from showing it under another login. */
function makePrivate(headers: ResponseHeaders): void {
  const directives = headerValue(headers, "cache-control")?.match(DIRECTIVES) ?? [];
  const kept = directives.filter((directive) => !ABOUT_SHARING.test(directive));
  headers["cache-control"] = (kept.includes("no-store") ? kept : ["private", ...kept]).join(", ");
  for (const name in headers) if (CDN_HEADER.test(name)) headers[name] = "no-store";
  addVary(headers, "cookie");
}

/** Whether the app has said that its response may be reused. */
function invitesCaching(headers: ResponseHeaders): boolean {
  return /\b(?:public|max-age|s-maxage)\b/i.test(headerValue(headers, "cache-control") ?? "");
}
