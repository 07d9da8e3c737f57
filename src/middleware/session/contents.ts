// What a session holds, and how one request's changes join those of the requests that overlap it.
import { getOwn, setOwn } from "../../http/own.ts";
import { CSRF_SECRET_KEY, type FlashMessage } from "../../http/session.ts";

/** The key, beside the app's values in a cookie, that holds all that is ours. */
export const META_KEY = "_edge_rack";
/** rack-session takes a cookie without this key for no session. */
export const RUBY_ID_KEY = "session_id";
/** What `regenerate` removes, since whoever planted the old session knows them. */
export const IDENTITY_KEYS: readonly string[] = [RUBY_ID_KEY, CSRF_SECRET_KEY];
/** The share of its lifetime after which a session in use is saved again, though unchanged. */
const RENEW_AFTER = 0.1;

export interface Contents {
  data: Record<string, unknown>;
  /** The id tells a message from a later one with the same words. */
  flash: (FlashMessage & { id: string })[];
}

/** A session as a request leaves it, and what the request did to it. */
export interface Changes extends Contents {
  /** The contents as they arrived, in JSON. */
  before: string;
  /** The keys that were passed to `set`, even with the value that they had. */
  assigned: ReadonlySet<string>;
  changed: boolean;
  regenerated: boolean;
  destroyed: boolean;
}

/** Makes a request's changes, key by key and message by message, to the latest version of its session. */
export function merge(changes: Changes, latest: Contents): Contents {
  const before: Contents = JSON.parse(changes.before);
  const data = { ...latest.data };
  if (changes.regenerated) for (const key of IDENTITY_KEYS) delete data[key];
  for (const key of Object.keys({ ...before.data, ...changes.data })) {
    const value = getOwn(changes.data, key);
    if (value === undefined) delete data[key];
    else if (JSON.stringify(value) !== JSON.stringify(getOwn(before.data, key))) setOwn(data, key, value);
  }
  const taken = except(before.flash, changes.flash);
  const added = except(changes.flash, before.flash);
  // `latest` has the added ones already if an earlier try was saved and its reply was lost.
  return { data, flash: [...except(latest.flash, [...taken, ...added]), ...added] };
}

/** What a request itself put in its session, and nothing that it found there. */
export function ownContents({ data, flash, before, assigned }: Changes): Contents {
  return {
    data: Object.fromEntries(Object.entries(data).filter(([key]) => assigned.has(key))),
    flash: except(flash, (JSON.parse(before) as Contents).flash),
  };
}

function except(messages: Contents["flash"], others: Contents["flash"]): Contents["flash"] {
  const unwanted = new Set(others.map((other) => JSON.stringify(other)));
  return messages.filter((message) => !unwanted.has(JSON.stringify(message)));
}

/** A message that was saved without an id is known by its place. */
export function withIds(saved: FlashMessage[] | undefined, ids: string[] = []): Contents["flash"] {
  if (!Array.isArray(saved)) return [];
  return saved.map(({ kind, message }, place) => ({ kind, message, id: ids[place] ?? String(place) }));
}

export function withoutIds(messages: Contents["flash"]): FlashMessage[] {
  return messages.map(({ kind, message }) => ({ kind, message }));
}

export function isEmpty({ data, flash }: Contents): boolean {
  return flash.length === 0 && Object.keys(data).length === 0;
}

/** `savedAt` is in milliseconds. A session that only Ruby has written has none. */
export function ageOf(savedAt: number | undefined, expireAfter: number): "fresh" | "due" | "expired" {
  const share = savedAt === undefined ? 0 : (Date.now() - savedAt) / (expireAfter * 1000);
  if (share < RENEW_AFTER) return "fresh";
  return share < 1 ? "due" : "expired";
}
