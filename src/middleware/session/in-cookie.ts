import { bytesToHex, randomBytes } from "@noble/hashes/utils.js";
import { decodeBase64Url, encodeBase64Url } from "../../http/base64url.ts";
import type { FlashMessage } from "../../http/session.ts";
import { chain } from "../../protocol/app.ts";
import { toBytes } from "../../protocol/bytes.ts";
import { logError } from "../../protocol/errors.ts";
import type { Env, MaybePromise, ResponseHeaders } from "../../protocol/types.ts";
import {
  ageOf,
  type Changes,
  type Contents,
  isEmpty,
  META_KEY,
  merge,
  RUBY_ID_KEY,
  withIds,
  withoutIds,
} from "./contents.ts";
import { DEFAULT_KEY, MAX_COOKIE_BYTES, type SessionCookie } from "./cookie.ts";
import { availableCiphers, decrypt, encrypt } from "./encryption.ts";
import { parseObject, stringifyObject } from "./json.ts";
import { resolveSecrets, type SessionOptions } from "./options.ts";
import type { SessionStorage } from "./request-session.ts";

const VERSION = 1;

/** What a cookie's JSON holds under `META_KEY`. Every later release must read it. */
interface Meta {
  v: number;
  at: number;
  flash?: FlashMessage[] | undefined;
  /** Says that `session_id` is there only for Ruby's sake, and is none of the app's values. */
  id?: true | undefined;
}

interface CookieContents extends Contents {
  savedAt?: number | undefined;
  hiddenId?: unknown;
  /** The text that this was read from. */
  source?: string | undefined;
}

/** A cookie that one of the secrets opens. */
interface Decrypted {
  value: string;
  /** `undefined` if its format is unknown. */
  contents: CookieContents | undefined;
  age: ReturnType<typeof ageOf>;
}

const UNREADABLE =
  "session: a cookie has the right secret but an unknown format, and is ignored; " +
  "if a Ruby app wrote it, give that app serialize_json: true";

const OVERRULED =
  "session: its changes were not saved, because the app's own set-cookie replaces it with something else; " +
  "give one of the two cookies another name";

/** Keeps the whole session in its cookie, encrypted. The result takes a request, and the cookie's values in it. */
export function inCookie(
  options: SessionOptions,
  cookie: SessionCookie,
  expireAfter: number,
): (env: Env, values: string[]) => MaybePromise<SessionStorage> {
  const secretsOf = resolveSecrets(options.secrets);
  const ciphers = availableCiphers();
  // rack-session binds a cookie to its `key` option as given, so its default name comes both bound and unbound.
  const purpose = toBytes(options.key ?? "");
  const purposes = cookie.name === DEFAULT_KEY ? [purpose, toBytes(options.key ? "" : DEFAULT_KEY)] : [purpose];

  /** Tries each secret with each purpose. */
  function open(value: string, secrets: Uint8Array[]): MaybePromise<Decrypted | undefined> {
    const message = value.length <= MAX_COOKIE_BYTES && decodeBase64Url(value);
    if (!message) return undefined;
    const attempt = (count: number): MaybePromise<Decrypted | undefined> => {
      const secret = secrets[Math.floor(count / purposes.length)];
      if (!secret) return undefined;
      const key = { secret, purpose: purposes[count % purposes.length] as Uint8Array };
      return chain(decrypt(ciphers, key, message), (text) => {
        if (text === undefined) return attempt(count + 1);
        const contents = parseCookieText(text);
        const age = ageOf(contents?.savedAt, expireAfter);
        return { value, contents, age: age === "fresh" && secret !== secrets[0] ? "due" : age };
      });
    };
    return attempt(0);
  }

  function seal(contents: CookieContents, secrets: Uint8Array[]): MaybePromise<string> {
    if (isEmpty(contents)) return "";
    return chain(encrypt(ciphers, { secret: secrets[0] as Uint8Array, purpose }, cookieText(contents)), (message) => {
      cookie.checkSize(message.length);
      return encodeBase64Url(message);
    });
  }

  function storage(env: Env, secrets: Uint8Array[], openAll: () => (Decrypted | undefined)[]): SessionStorage {
    let arrived: Decrypted | undefined;

    function load(): ReturnType<SessionStorage["load"]> {
      const ours = openAll().filter((one) => one !== undefined);
      arrived = ours.find(({ contents, age }) => contents && age !== "expired") ?? ours[0];
      if (arrived && !arrived.contents) {
        logError(env, UNREADABLE);
        arrived = undefined;
      }
      if (!arrived?.contents || arrived.age === "expired") return undefined;
      return { data: arrived.contents.data, flash: arrived.contents.flash, csrfSeed: arrived.value };
    }

    function save(changes: Changes, headers: ResponseHeaders): MaybePromise<string | undefined> {
      const { data, flash, changed, regenerated, destroyed } = changes;
      // An expired cookie is removed, or a Ruby app would go on writing our old date back.
      if (destroyed || arrived?.age === "expired") return seal({ data, flash }, secrets);
      if (!changed && !(arrived && (regenerated || arrived.age === "due"))) return undefined;
      const sealOver = (base: CookieContents | undefined, contents: Contents) =>
        seal({ ...contents, source: base?.source, hiddenId: regenerated ? undefined : base?.hiddenId }, secrets);

      // A Ruby app behind `proxy` may have written the cookie too, and its login or logout must not be undone.
      const written = cookie.setBy(headers);
      if (written === undefined) return sealOver(arrived?.contents, { data, flash });
      return chain(open(written, secrets), (theirs) => {
        if (theirs?.contents) return sealOver(theirs.contents, merge(changes, theirs.contents));
        if (changed) logError(env, OVERRULED);
        return undefined;
      });
    }

    return { load, save };
  }

  return (env, values) => {
    const secrets = secretsOf(env);
    const openAll = () => values.map((value) => open(value, secrets));
    if (ciphers.synchronous || values.length === 0) return storage(env, secrets, openAll as () => Decrypted[]);
    // The session's methods are synchronous, so Web Crypto has to do its work before the app starts.
    return Promise.all(openAll()).then((opened) => storage(env, secrets, () => opened));
  };
}

/** Gives `undefined` for Marshal, and for a version from the future. */
function parseCookieText(source: string): CookieContents | undefined {
  const object = parseObject(source);
  if (!object) return undefined;
  const meta = object[META_KEY] as Meta | undefined;
  if (meta === undefined) return { data: object, flash: [], source };
  if (meta?.v !== VERSION || typeof meta.at !== "number") return undefined;
  const { [META_KEY]: _, [RUBY_ID_KEY]: id, ...data } = object;
  if (!meta.id && id !== undefined) data[RUBY_ID_KEY] = id;
  return { data, flash: withIds(meta.flash), savedAt: meta.at, hiddenId: meta.id && id, source };
}

function cookieText({ data, flash, hiddenId, source }: CookieContents): string {
  const ownId = data[RUBY_ID_KEY];
  const meta: Meta = {
    v: VERSION,
    at: Date.now(),
    flash: flash.length > 0 ? withoutIds(flash) : undefined,
    id: ownId == null || undefined,
  };
  const id = ownId ?? hiddenId ?? bytesToHex(randomBytes(16));
  return stringifyObject({ ...data, [RUBY_ID_KEY]: id, [META_KEY]: meta }, source);
}
