import { bytesToHex, randomBytes } from "@noble/hashes/utils.js";
import { getOwn, setOwn } from "../../http/own.ts";
import { CSRF_SECRET_KEY, CSRF_SEED, type FlashMessage, type Session } from "../../http/session.ts";
import { kindOf } from "../../protocol/bytes.ts";
import type { MaybePromise, ResponseHeaders } from "../../protocol/types.ts";
import { type Changes, type Contents, IDENTITY_KEYS, META_KEY, withoutIds } from "./contents.ts";
import { checkStorable } from "./json.ts";

/** Where one request's session comes from and is saved to: its cookie, or a store. */
export interface SessionStorage {
  /** Called once, on first use. `csrfSeed` is explained at `CSRF_SEED`. */
  load(): (Contents & { csrfSeed: string }) | undefined;
  /** Called the moment that the app destroys the session. */
  destroy?(): void;
  /** Gives the cookie's new value, `""` to remove the cookie, or `undefined` to leave it alone. */
  save(changes: Changes, headers: ResponseHeaders): MaybePromise<string | undefined>;
}

export const TOO_LATE =
  "session: it was changed after the response began, too late to be saved; " +
  "change it, take its flash and make CSRF tokens before returning the triple";

/** The session of one request. It is loaded on first use, and can only be read once `finish` has been called. */
export class RequestSession implements Session {
  readonly #storage: SessionStorage;
  readonly #assigned = new Set<string>();
  #contents: Contents | undefined;
  #before = "";
  #csrfSeed: string | undefined;
  #after: string | undefined;
  #regenerated = false;
  #destroyed = false;
  #finished = false;

  constructor(storage: SessionStorage) {
    this.#storage = storage;
  }

  /** Whether the response may depend on the session. */
  get used(): boolean {
    return this.#contents !== undefined;
  }

  get [CSRF_SEED](): string | undefined {
    this.#read();
    return this.#regenerated || this.#destroyed ? undefined : this.#csrfSeed;
  }

  get<Value = unknown>(key: string): Value | undefined {
    return this.#handOut(getOwn(this.#read().data, key)) as Value | undefined;
  }

  set(key: string, value: unknown): void {
    if (key === META_KEY) throw new TypeError(`session: the key ${META_KEY} is reserved; choose another`);
    checkStorable(key, value);
    if (value === undefined) this.delete(key);
    else setOwn(this.#write().data, key, value);
    this.#assigned.add(key);
  }

  delete(key: string): void {
    delete this.#write().data[key];
  }

  clear(): void {
    Object.assign(this.#write(), { data: {}, flash: [] });
  }

  toObject(): Record<string, unknown> {
    return this.#handOut({ ...this.#read().data });
  }

  regenerate(): void {
    for (const key of IDENTITY_KEYS) this.delete(key);
    this.#regenerated = true;
  }

  destroy(): void {
    this.clear();
    this.#destroyed = true;
    this.#storage.destroy?.();
  }

  flash(kind: string, message: string): void {
    if (typeof kind !== "string" || typeof message !== "string") {
      throw new TypeError(`session: flash(kind, message) takes strings, not ${kindOf(kind)} and ${kindOf(message)}`);
    }
    this.#write().flash.push({ kind, message, id: bytesToHex(randomBytes(6)) });
  }

  takeFlash(): FlashMessage[] {
    return this.#read().flash.length === 0 ? [] : withoutIds(this.#write().flash.splice(0));
  }

  /** Ends the time for changes. Gives `undefined` if the session was never used. */
  finish(): Changes | undefined {
    this.#finished = true;
    if (!this.#contents) return undefined;
    const { data, flash } = this.#contents;
    // Stored objects may have been changed in place, so they are checked again and compared as text.
    for (const key of Object.keys(data)) checkStorable(key, data[key]);
    this.#after = snapshot(this.#contents);
    return {
      data,
      flash,
      before: this.#before,
      assigned: this.#assigned,
      changed: this.#after !== this.#before,
      regenerated: this.#regenerated,
      destroyed: this.#destroyed,
    };
  }

  /** Whether an object that the app held on to was changed after `finish`. */
  changedLate(): boolean {
    return this.#after !== undefined && this.#after !== snapshot(this.#read());
  }

  #read(): Contents {
    if (!this.#contents) {
      const { data = {}, flash = [], csrfSeed } = this.#storage.load() ?? {};
      // A secret that this request removes may have come from the seed, and must not come back.
      if (data[CSRF_SECRET_KEY] === undefined) this.#csrfSeed = csrfSeed;
      this.#contents = { data, flash };
      this.#before = snapshot(this.#contents);
    }
    return this.#contents;
  }

  #write(): Contents {
    if (this.#finished) throw new Error(TOO_LATE);
    return this.#read();
  }

  /** Once a change can't be saved, a frozen copy makes the attempt throw. */
  #handOut<Value>(value: Value): Value {
    if (!this.#finished || typeof value !== "object") return value;
    return JSON.parse(JSON.stringify(value), (_key, item) => Object.freeze(item));
  }
}

function snapshot({ data, flash }: Contents): string {
  return JSON.stringify({ data, flash });
}
