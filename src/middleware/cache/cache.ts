// A request's way: `key.ts` names it, the store is asked, and `policy.ts` says whether what it holds will do. If so,
// `answer.ts` makes the response at once. If not, `misses.ts` has the request wait for another like it, or sends it to
// the app and stores the answer as it streams past.
import { after, chain, isPromise } from "../../protocol/app.ts";
import { headerValue } from "../../protocol/headers.ts";
import { checkApp } from "../../protocol/options.ts";
import { refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";
import { orDiscard } from "../shared/held-body.ts";
import { answerFrom, report } from "./answer.ts";
import { type Directives, parseDirectives } from "./fields.ts";
import { Flights } from "./flights.ts";
import { addressOf, type Glance, glanceAt, urlKey, variantOf } from "./key.ts";
import { Misses, type Visit } from "./misses.ts";
import { type CacheOptions, settingsOf } from "./options.ts";
import { isInAudience, verdictOn } from "./policy.ts";
import { Storage } from "./storage.ts";
import type { CacheLookup } from "./store.ts";
import { runsOnce } from "./upstream.ts";

const MAX_URL_LENGTH = 8192;
const NO_WISHES: Directives = /* @__PURE__ */ new Map();

/**
 * A shared HTTP cache (RFC 9111), which stores the app's responses as their `cache-control` allows. Concurrent misses
 * make one request to the app, and `cache-status` says what happened. Put it inside the guards and outside `deflater`.
 *
 * @example builder.use(rateLimit, { limit: 600 }).use(cache).use(deflater).run(proxy("https://origin.example.com"))
 */
export function cache(app: App, options: CacheOptions = {}): App {
  checkApp("cache", app);
  const settings = settingsOf(options);
  const { skip, key, ignoreNoCache } = settings;
  const storage = new Storage(settings.store, settings.storeSeconds);
  const flights = new Flights(settings.waitSeconds);
  const misses = new Misses(app, settings, storage, flights);
  const keyFor = (url: string, env: Env): string =>
    key && URL.canParse(url) ? urlKey(key(new URL(url), env), "cache: the key function") : url;

  function read(env: Env): MaybePromise<Triple> {
    const glance = glanceAt(env);
    const { url, site } = addressOf(env, glance);
    const keyed = keyFor(url, env);
    // `searchParams` turns all that is not UTF-8 into one character, so two Latin-1 queries would share a key.
    const garbled = keyed !== url && keyed.includes("%EF%BF%BD");
    if (keyed.length > MAX_URL_LENGTH || garbled || isForTheApp(glance)) return pass(env, "fwd=bypass");
    const header = ignoreNoCache ? undefined : glance.HTTP_CACHE_CONTROL;
    const wishes = header === undefined ? NO_WISHES : parseDirectives(header);
    return look({ env, glance, url: keyed, site, wishes, waits: 0, deadline: 0 });
  }

  function look(visit: Visit): MaybePromise<Triple> {
    const { env, url, site } = visit;
    const lookup = storage.get(env, url, (vary) => variantOf(env, site, vary));
    if (!isPromise(lookup)) return decide(visit, lookup);
    const { ended } = flights;
    return lookup.then((found) => decide({ ...visit, ended }, found));
  }

  function decide(visit: Visit, lookup: CacheLookup | undefined): MaybePromise<Triple> {
    const { env, wishes } = visit;
    const now = Date.now();
    const found = lookup?.entry;
    const entry = found && found.expires > now && isInAudience(env, found.audience) ? found : undefined;
    const verdict = entry && verdictOn(entry, wishes, now);
    if (lookup && entry && (verdict === "send" || (verdict === "send and refresh" && !runsOnce(env)))) {
      if (verdict === "send and refresh") misses.refresh({ ...visit, lookup, entry });
      return answerFrom(visit, entry, now, visit.waits > 0 ? "fwd=miss; collapsed" : undefined);
    }
    if (wishes.has("only-if-cached")) {
      return refuse(env, 504, "Gateway Timeout: the request said only-if-cached, and no stored response will do\n");
    }
    return lookup ? misses.answer({ ...visit, lookup, entry }, look) : pass(env, "fwd=bypass; detail=store-down");
  }

  function pass(env: Env, outcome: string): MaybePromise<Triple> {
    return after(app(env), (response) => {
      report(response[1], outcome);
      return response;
    });
  }

  /** RFC 9111 §4.4: success outdates the URL, and those of the same origin that the response names. */
  async function write(env: Env): Promise<Triple> {
    const { url } = addressOf(env);
    const own = keyFor(url, env);
    const response = await pass(env, "fwd=method");
    const [status, headers, body] = response;
    if (status >= 400 || !URL.canParse(url)) return response;
    await orDiscard(env, body, () => {
      const named = ["location", "content-location"]
        .flatMap((name) => headerValue(headers, name) ?? [])
        .flatMap((link) => (URL.canParse(link, url) ? new URL(link, url) : []))
        .filter(({ origin, protocol }) => origin === new URL(url).origin && protocol.startsWith("http"))
        .map((link) => keyFor(urlKey(link), env));
      return Promise.all([...new Set([own, ...named])].map((outdated) => storage.purge(env, outdated)));
    });
    return response;
  }

  return (env) => {
    const method = env.REQUEST_METHOD;
    if (method === "OPTIONS" || method === "TRACE" || method === "QUERY") return pass(env, "fwd=method");
    if (method !== "GET" && method !== "HEAD") return write(env);
    return skip ? chain(skip(env), (skipped) => (skipped ? pass(env, "fwd=bypass") : read(env))) : read(env);
  };
}

/** Only the app can open a WebSocket, or judge these two conditions (RFC 9111 §4.3.2). */
function isForTheApp(request: Glance): boolean {
  // A POST that `methodOverride` calls GET has a body, which is in no key.
  if (request["rack.methodoverride.original_method"] !== undefined) return true;
  // Some clients offer HTTP/2 with each plain request.
  const upgrade = request.HTTP_UPGRADE;
  if (upgrade !== undefined && upgrade !== "h2c") return true;
  return request.HTTP_IF_MATCH !== undefined || request.HTTP_IF_UNMODIFIED_SINCE !== undefined;
}
