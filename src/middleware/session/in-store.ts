import { bytesToHex, randomBytes } from "@noble/hashes/utils.js";
import { CSRF_SECRET_KEY, type FlashMessage } from "../../http/session.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { logError } from "../../protocol/errors.ts";
import { SetupError } from "../../protocol/options.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { pause, withDeadline } from "../../stores/shared.ts";
import { type SessionStore, StoreConflict } from "../../stores/store.ts";
import { ageOf, type Changes, type Contents, isEmpty, merge, ownContents, withIds, withoutIds } from "./contents.ts";
import { availableCiphers } from "./encryption.ts";
import { parseObject } from "./json.ts";
import type { SessionStorage } from "./request-session.ts";

const VERSION = 1;
const ID_BYTES = 32;
const ID = /^[\da-f]{64}$/;
const MAX_RECORD_BYTES = 1_048_576;
/** A save that keeps losing to other requests gives up at either of these. */
const MAX_TRIES = 64;
const MAX_SAVE_MS = 15_000;
const MAX_PAUSE_MS = 500;
/** How long a request that changed nothing waits for its renewal, which then goes on in the background. */
const RENEWAL_WAIT_SECONDS = 0.25;
/** For how long after a login the requests that the browser sent with the old cookie may still be arriving. */
const IN_FLIGHT_MS = 5000;
/** The lifetime of the note that an id was replaced. A slow request looks for it only when it saves. */
const NOTE_SECONDS = 60;

/** What a store holds, as JSON. Every later release must read it. */
interface SessionRecord {
  v: number;
  at: number;
  data: Contents["data"];
  flash: FlashMessage[];
  flashIds?: string[] | undefined;
  /** How often the CSRF secret has been removed. It is part of the next one's seed. */
  csrfResets?: number | undefined;
}

/** A record that has been read. */
interface Saved extends Contents {
  text: string;
  at: number;
  due: boolean;
  csrfResets: number;
}

/** The cookie holds the id. The store sees only its hash, the key, so that a copy of the store holds no logins. */
interface Address {
  id: string;
  key: string;
}

/** Sets a store's failures, which are answered with 503, apart from the app's. */
export class StoreDown extends Error {
  override name = "StoreDown";
}

/** Keeps the session in a store, and a random id in the cookie. The result takes a request, and the cookie's values. */
export function inStore(
  store: SessionStore,
  expireAfter: number,
): (env: Env, values: string[]) => Promise<SessionStorage> {
  const { sha256 } = availableCiphers();
  const addressOf = async (id: string): Promise<Address> => ({ id, key: bytesToHex(await sha256(toBytes(id))) });

  async function read(env: Env, { key }: Address): Promise<Saved | undefined> {
    const text = await ask(() => store.read(key, env));
    const record = (text ? parseObject(text) : undefined) as SessionRecord | undefined;
    if (!text || record?.v !== VERSION) return undefined;
    // Stores round and delay their expiry, so it is checked here too.
    const age = ageOf(record.at, expireAfter);
    if (age === "expired") return undefined;
    const { at, data, flash, flashIds, csrfResets = 0 } = record;
    return { data, flash: withIds(flash, flashIds), csrfResets, text, at, due: age === "due" };
  }

  /** Gives the new id, or `""` if there is nothing to keep. An id that came from a client is never adopted. */
  async function create(env: Env, contents: Contents): Promise<string> {
    if (isEmpty(contents)) return "";
    const text = recordText(contents);
    const { id, key } = await addressOf(bytesToHex(randomBytes(ID_BYTES)));
    await ask(() => store.create(key, text, expireAfter, env));
    return id;
  }

  /** Gives the id, or `undefined` if the record is not the expected one. */
  async function update(env: Env, { id, key }: Address, text: string, expected?: string): Promise<string | undefined> {
    return (await ask(() => store.update(key, text, expireAfter, env, expected))) ? id : undefined;
  }

  /** As `update`, but to a new id. The new record comes first, so that a failure loses nothing. */
  async function move(env: Env, old: Address, contents: Contents, expected?: string): Promise<string | undefined> {
    const id = await create(env, contents);
    try {
      await ask(() => store.destroy(old.key, env, expected));
      return id;
    } catch (error) {
      if (!((error as Error).cause instanceof StoreConflict)) throw error;
      const unused = await addressOf(id);
      if (id) await ask(() => store.destroy(unused.key, env));
      return undefined;
    }
  }

  /** Merges the changes into the latest record, and starts again if another request saves first. */
  async function saveChanges(
    env: Env,
    address: Address,
    changes: Changes,
    justRead?: Saved,
  ): Promise<string | undefined> {
    const deadline = Date.now() + MAX_SAVE_MS;
    let [previous, repeats] = ["", 0];
    for (let tries = 1; tries <= MAX_TRIES && Date.now() < deadline; tries++) {
      const latest = (tries === 1 && justRead) || (await read(env, address));
      // A session that has ended stays ended, and the browser may hold a newer cookie by now. But a login is honoured.
      if (!latest) return (changes.regenerated && (await create(env, ownContents(changes)))) || undefined;
      if (!changes.changed && !changes.regenerated && !latest.due) return address.id;

      // Refused though nobody else wrote: the store's text is not what it gives us, as behind a wrapper that encrypts.
      // It is then asked without the comparison. If it refuses that too, the record is gone and `read` is behind.
      repeats = latest.text === previous ? repeats + 1 : 0;
      previous = latest.text;
      if (repeats > 2) return undefined;
      const expected = repeats === 2 ? undefined : latest.text;

      const merged = merge(changes, latest);
      const id = changes.regenerated
        ? await move(env, address, merged, expected)
        : await update(env, address, recordText(merged, latest), expected);
      if (id !== undefined) return id;
      if (tries > 2) await pause(Math.random() * Math.min(2 ** tries, MAX_PAUSE_MS));
    }
    throw new StoreDown("session: a change was not saved, because other requests kept changing the same session");
  }

  /** Saves a session that was only read, to put off its end. A failure is logged, and the next request tries again. */
  async function renew(env: Env, address: Address, changes: Changes): Promise<string | undefined> {
    const report = (error: unknown) => void logError(env, error);
    const latest = await read(env, address).catch(report);
    if (!latest) return undefined;
    const renewal = saveChanges(env, address, changes, latest).catch(report);
    env["fetch.wait_until"]?.(renewal);
    return withDeadline(renewal, RENEWAL_WAIT_SECONDS, "session").catch(() => address.id);
  }

  /** Leaves an empty record that no cookie can name, to say that the browser is being sent a new id. */
  async function noteReplaced(env: Env, { id }: Address): Promise<void> {
    const { key } = await addressOf(`${id} replaced`);
    const text = recordText({ data: {}, flash: [] });
    await ask(() => store.create(key, text, NOTE_SECONDS, env)).catch((error) => logError(env, error));
  }

  async function replacedSince(env: Env, addresses: Address[], time: number): Promise<boolean> {
    const notes = await Promise.all(addresses.map(async ({ id }) => read(env, await addressOf(`${id} replaced`))));
    return notes.some((note) => note && note.at > time);
  }

  return async (env, values) => {
    const arrivedAt = Date.now();
    const addresses = await Promise.all([...new Set(values)].filter((value) => ID.test(value)).map(addressOf));
    let arrived: (Saved & Address) | undefined;
    for (const address of addresses) {
      const saved = await read(env, address);
      arrived = saved && { ...saved, ...address };
      if (arrived) break;
    }
    let destruction: Promise<unknown> | undefined;

    return {
      load: () => arrived && { ...arrived, csrfSeed: `${arrived.id} ${arrived.csrfResets}` },

      // Started now, so that neither a slow app nor one that throws keeps the login alive. Every id goes, or the next
      // request would be logged in by another.
      destroy() {
        destruction = Promise.all(addresses.map(({ key }) => ask(() => store.destroy(key, env))));
        const settled = destruction.catch(() => {});
        env["fetch.wait_until"]?.(settled);
      },

      async save(changes) {
        await destruction;
        const { changed, regenerated, destroyed } = changes;
        if (!arrived) {
          if (!changed && !destroyed) return undefined;
          // The cookie of a new session would take the place of the one that a login has just sent.
          const late = !regenerated && !destroyed && (await replacedSince(env, addresses, arrivedAt - IN_FLIGHT_MS));
          return late ? undefined : create(env, changes);
        }
        if (!changed && !regenerated && !destroyed) return arrived.due ? renew(env, arrived, changes) : undefined;
        const [id] = await Promise.all([
          destroyed ? create(env, changes) : saveChanges(env, arrived, changes),
          (regenerated || destroyed) && !isEmpty(changes) && noteReplaced(env, arrived),
        ]);
        return id;
      },
    };
  };
}

async function ask<T>(work: () => MaybePromise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof SetupError ? cause : new StoreDown("session: the store failed", { cause });
  }
}

function recordText({ data, flash }: Contents, replaced?: Saved): string {
  const reset = replaced?.data[CSRF_SECRET_KEY] !== undefined && data[CSRF_SECRET_KEY] === undefined;
  const text = JSON.stringify({
    v: VERSION,
    at: Date.now(),
    data,
    flash: withoutIds(flash),
    flashIds: flash.length > 0 ? flash.map(({ id }) => id) : undefined,
    csrfResets: (replaced?.csrfResets ?? 0) + Number(reset) || undefined,
  } satisfies SessionRecord);
  if (text.length > MAX_RECORD_BYTES / 3 && toBytes(text).length > MAX_RECORD_BYTES) {
    throw new RangeError(`session: it is over ${MAX_RECORD_BYTES} bytes; keep large values elsewhere`);
  }
  return text;
}
