// All that a stored response can't settle alone: waiting for another request, asking the app, and storing its answer.

import { DEFAULT_TEXT_TYPE } from "../../fetch/wire-headers.ts";
import { isFresh } from "../../http/conditional.ts";
import { chain } from "../../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../../protocol/body.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { inBackground, logError } from "../../protocol/errors.ts";
import { allowsBody, headerValue } from "../../protocol/headers.ts";
import { REFUSAL_KEY, refuse } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";
import { keepBlobType } from "../shared/held-body.ts";
import { OPENED_SESSIONS_KEY } from "../shared/opened-sessions.ts";
import { RELAYED_KEY } from "../shared/relayed.ts";
import { type Asker, answerFrom, fitToRequest, notModified, report } from "./answer.ts";
import type { Directives } from "./fields.ts";
import type { Flight, Flights } from "./flights.ts";
import { type Address, glanceAt, variantOf } from "./key.ts";
import type { Settings } from "./options.ts";
import {
  ABOUT_THE_REQUEST,
  coversFor,
  type Failure,
  isInAudience,
  isPersonalized,
  isReusable,
  isShareable,
  mayStoreAnswerTo,
  staleness,
  type Terms,
  termsOf,
} from "./policy.ts";
import { type Copy, Recorder } from "./recorder.ts";
import type { Storage } from "./storage.ts";
import { type CacheEntry, type CacheLookup, MAX_FETCH_MS } from "./store.ts";
import { ask, failureOf, isFault, isGivenUp, outerHeaders, type Reply, runsOnce, withoutClient } from "./upstream.ts";

/** One GET or HEAD. */
export interface Visit extends Address, Asker {
  /** The request's `cache-control`. */
  wishes: Directives;
  /** How often it has waited for another request, and until when it may. */
  waits: number;
  deadline: number;
  /** With an asynchronous store, how many flights had ended when it was asked. */
  ended?: number | undefined;
}

/** A visit that the store could not answer. */
export interface Miss extends Visit {
  lookup: CacheLookup;
  /** The response that is stored for it, but not good enough. */
  entry: CacheEntry | undefined;
}

/** A miss on its way to the app. */
interface Trip extends Miss {
  /** The env as it came, since the layers inside may change it. */
  request: Env;
  flight: Flight | undefined;
  began: number;
  outerHeaders: Headers | undefined;
  /** Set if the app has only confirmed the client's own copy, of a response that could be stored. */
  worthFetching?: boolean;
  /** Set once the store is being written to. */
  writing?: MaybePromise<void>;
}

/** The first wait may only teach a request what the response varies on, and the second may end in a failure. */
const MAX_WAITS = 3;
const POLL_MS = 10;

/** Answers the requests that need the app. */
export class Misses {
  readonly #app: App;
  readonly #settings: Settings;
  readonly #storage: Storage;
  readonly #flights: Flights;
  readonly #recorder: Recorder;

  constructor(app: App, settings: Settings, storage: Storage, flights: Flights) {
    this.#app = app;
    this.#settings = settings;
    this.#storage = storage;
    this.#flights = flights;
    this.#recorder = new Recorder(settings.bodyBytes);
  }

  /** Answers a miss. After waiting for another request it calls `retry`, which looks in the store again. */
  async answer(miss: Miss, retry: (visit: Visit) => MaybePromise<Triple>): Promise<Triple> {
    const { env, wishes, waits } = miss;
    if (waits > 0 && isGivenUp(env)) return refuse(env, 504, "Gateway Timeout\n");
    const key = flightKey(miss);
    const alone = this.#flights.isUnshared(kindOf(miss.url, env));
    const flight = alone ? undefined : this.#flights.find(key, miss.ended);
    const deadline = miss.deadline || Date.now() + this.#settings.waitSeconds * 1000;
    const insists = wishes.has("no-cache") || wishes.get("max-age") === "0";
    if (flight && !insists && waits < MAX_WAITS && Date.now() < deadline) {
      if ((await flight.wait(deadline - Date.now(), () => POLL_MS)) === "dropped") this.#flights.end(key, flight);
      const stale = flight.failure && (await this.#standIn(miss, env, flight.failure, "; collapsed"));
      return stale ?? retry({ ...miss, deadline, waits: waitsAfter(flight, waits) });
    }
    const whole = miss.entry !== undefined || (env.REQUEST_METHOD === "GET" && env.HTTP_RANGE === undefined);
    return this.#travel(miss, !alone && !flight && whole, (trip) => this.#forward(trip));
  }

  /** Fetches the whole response in the background, unless that is under way (RFC 5861 §3). */
  refresh(miss: Miss): void {
    if (this.#flights.find(flightKey(miss), miss.ended) || !mayStore(miss.wishes, miss.env)) return;
    withoutClient(miss.env, (env) =>
      this.#travel({ ...miss, env, glance: glanceAt(env) }, true, async (trip) => {
        const response = await this.#forward(trip);
        discardBody(env, response[2]);
        return response;
      }),
    );
  }

  /** Runs `work`, as a flight if it `leads`. The flight ends once the store has the answer, or never will. */
  async #travel(miss: Miss, leads: boolean, work: (trip: Trip) => Promise<Triple>): Promise<Triple> {
    const request = { ...miss.env };
    miss.env[OPENED_SESSIONS_KEY] ??= [];
    const key = flightKey(miss);
    const flight = leads && mayStore(miss.wishes, request) ? this.#flights.begin(key, miss.env) : undefined;
    const trip: Trip = { ...miss, request, flight, began: Date.now(), outerHeaders: outerHeaders(request) };
    try {
      return await work(trip);
    } finally {
      const end = (): void => flight && this.#flights.end(key, flight, miss.ended !== undefined);
      const { writing } = trip;
      if (writing) inBackground(miss.env, () => writing.finally(end));
      else end();
      // At once, so that the waiters find the new flight when they wake.
      if (trip.worthFetching)
        this.refresh({ ...miss, env: request, ended: miss.ended === undefined ? undefined : this.#flights.ended });
    }
  }

  async #forward(trip: Trip): Promise<Triple> {
    const { env, request, entry } = trip;
    let reply: Reply;
    try {
      reply = await ask(this.#app, env, entry);
    } catch (error) {
      const stale = isFault(error) && (await this.#fail(trip, "failing", ""));
      if (!stale) throw error;
      logError(env, error);
      return stale;
    }
    const { response, confirmed, refused } = reply;
    const [status, headers] = response;
    const origin = refused ? "" : `; fwd-status=${confirmed ? 304 : status}`;
    const failure = failureOf(reply);
    const stale = failure && (await this.#fail(trip, failure, origin));
    if (stale) {
      discardBody(env, response[2]);
      return stale;
    }

    const stored = !refused && mayStore(trip.wishes, request) && this.#store(trip, reply);
    report(headers, `fwd=${reasonFor(trip)}${origin}${stored ? "; stored" : ""}`);
    if (confirmed) return fitToRequest(trip, response, response[2] as Uint8Array);
    // The app saw the entry's validators in place of the client's.
    if (!entry || status !== 200 || !isFresh(request, headers)) return response;
    discardBody(env, response[2]);
    return notModified(headers);
  }

  /** Starts to store a reply, if it may be, and else drops the entry that it outdates. */
  #store(trip: Trip, reply: Reply): boolean {
    const { env, request, url, entry } = trip;
    const { response, confirmed } = reply;
    const [status] = response;
    if (status === 304 && trip.flight) this.#learnFrom304(trip, reply);
    if (ABOUT_THE_REQUEST.includes(status)) return false;
    const terms = this.#termsOf(trip, reply);
    const complete = confirmed || request.REQUEST_METHOD === "GET";
    if (terms && complete) {
      trip.writing = this.#copy(trip, reply, terms);
      return true;
    }
    if (failureOf(reply)) return false;
    if (!terms) this.#flights.noteShared(kindOf(url, request), false);
    if (!entry) return false;
    const isStale = staleness(entry, Date.now()) >= 0;
    // A HEAD, as from a monitor, must not take away what may yet stand in for a failure.
    if (terms && isStale && status === entry.status) return false;
    // What one visitor is told need not hold for the others.
    if (isStale || isInAudience(request, "anonymous")) trip.writing = this.#storage.delete(env, url, entry.variant);
    return false;
  }

  /** A 304 for the client's own copy leaves nothing to store, but its headers tell whether others should wait. */
  #learnFrom304(trip: Trip, reply: Reply): void {
    const { request } = trip;
    const asked = request.HTTP_IF_NONE_MATCH !== undefined || request.HTTP_IF_MODIFIED_SINCE !== undefined;
    const terms = this.#termsOf(trip, { ...reply, response: [200, reply.response[1], []] });
    trip.worthFetching = asked && !runsOnce(request) && terms !== undefined && isReusable(terms);
    if (!trip.worthFetching) this.#flights.noteShared(kindOf(trip.url, request), false);
  }

  /** Takes a copy of the body, and stores it if it proves whole. */
  #copy(trip: Trip, { response, confirmed }: Reply, terms: Terms): MaybePromise<void> {
    const [status, headers, body] = response;
    const held = allowsBody(status) ? bufferedBody(body) : "";
    const length = allowsBody(status)
      ? (headerValue(headers, "content-length") ?? (held === undefined ? bodySize(body) : undefined))
      : undefined;
    const keep = (copy: Copy): MaybePromise<void> => {
      const misdeclared = typeof copy !== "string" && Number(length ?? copy.length) !== copy.length;
      return misdeclared || copy === "broken" ? noteFailure(trip, "failing") : this.#keep(trip, terms, copy);
    };
    // A copy, as the app may change its bytes, or they may be a small view of a large buffer.
    if (held !== undefined) return keep(typeof held === "string" || confirmed ? toBytes(held) : new Uint8Array(held));

    const recording = this.#recorder.record(body);
    response[2] = Object.assign(recording.body, { byteLength: bodySize(body) });
    // An app may end its body early, and with no error, when it hears that its client has left.
    const mayStopShort = length === undefined && !trip.env[RELAYED_KEY];
    return recording.copy.then((copy) => keep(mayStopShort && isGivenUp(trip.request) ? "broken" : copy));
  }

  /** Writes the entry, now that its body is over. */
  #keep(
    { env, request, url, site, lookup, began }: Trip,
    terms: Terms,
    body: Exclude<Copy, "broken">,
  ): MaybePromise<void> {
    // A live body may have read the session since its headers were judged.
    const fit = body !== "over a limit" && Date.now() - began < MAX_FETCH_MS && !isPersonalized(env, terms.headers);
    const entry = fit && { ...terms, variant: variantOf(request, site, terms.vary), body };
    return chain(entry && this.#storage.put(env, url, entry, lookup.mark), (taken) =>
      this.#flights.noteShared(kindOf(url, request), taken === true && isReusable(terms)),
    );
  }

  /** Tells the waiters of a failure, and gives the stored response if that may be sent instead. */
  #fail(trip: Trip, failure: Failure, outcome: string): Promise<Triple | undefined> {
    noteFailure(trip, failure);
    return this.#standIn(trip, trip.request, failure, outcome);
  }

  async #standIn(miss: Miss, request: Env, failure: Failure, outcome: string): Promise<Triple | undefined> {
    const { env, url, site, entry, wishes } = miss;
    if (!entry || !coversFor(failure, entry, wishes)) return undefined;
    // The failure may have been a minute in coming, and the entry purged meanwhile.
    const lookup = await this.#storage.get(env, url, (vary) => variantOf(request, site, vary));
    const current = lookup ? lookup.entry : entry;
    if (!current || !isInAudience(request, current.audience) || !coversFor(failure, current, wishes)) return undefined;
    // The layers outside are to see an ordinary answer.
    env[REFUSAL_KEY] = undefined;
    return answerFrom(miss, current, Date.now(), `fwd=${reasonFor(miss)}${outcome}; detail=${failure}`);
  }

  #termsOf({ env, request, outerHeaders }: Trip, { response, sentAt }: Reply): Terms | undefined {
    keepBlobType(response);
    const [status, headers, body] = response;
    const terms = termsOf(status, headers, sentAt, this.#settings);
    if (!terms || !isShareable(terms, request, env) || env[RELAYED_KEY] === false) return undefined;
    if ((bodySize(body) ?? Number(headerValue(headers, "content-length"))) > this.#settings.bodyBytes) return undefined;
    const kept = { ...terms.headers };
    for (const [name, value] of outerHeaders ?? []) if (kept[name] === value) delete kept[name];
    // Text gets this type when it is sent, and bytes would not.
    const untyped = headers["content-type"] === undefined && allowsBody(status) ? bufferedBody(body) : undefined;
    if (untyped && typeof untyped === "string") kept["content-type"] = DEFAULT_TEXT_TYPE;
    return { ...terms, headers: kept };
  }
}

function mayStore(wishes: Directives, request: Env): boolean {
  return !wishes.has("no-store") && mayStoreAnswerTo(request);
}

/** Until a URL's `vary` is known, all its requests count as the same. */
function flightKey({ env, url, site, lookup }: Miss): string {
  return `${url} ${variantOf(env, site, lookup.vary ?? "")}`;
}

/** Visitors with credentials often get private answers where the others get shared ones. */
function kindOf(url: string, request: Env): string {
  return `${isInAudience(request, "anonymous") ? "anonymous" : "known"} ${url}`;
}

/** RFC 9211 §2.2. */
function reasonFor({ entry, lookup }: Miss): string {
  if (entry) return staleness(entry, Date.now()) < 0 ? "request" : "stale";
  if (lookup.entry) return "miss";
  return lookup.vary ? "vary-miss" : "uri-miss";
}

function noteFailure({ flight, request }: Trip, failure: Failure): void {
  if (!flight) return;
  if (isGivenUp(request)) flight.abandoned = true;
  else flight.failure = failure;
}

/** A request's count of waits, after one more for `flight`. */
function waitsAfter({ abandoned, failure }: Flight, waits: number): number {
  // However many clients give up on a slow app, those that stay make one request.
  if (abandoned) return Math.max(waits, 1);
  // After a failure, one more request tries for all. Queueing up for an origin that is down would only add delay.
  return failure ? Math.max(waits + 1, MAX_WAITS - 1) : waits + 1;
}
