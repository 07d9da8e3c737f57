// Nothing happens until the app asks for a cookie. It is then opened with each secret in turn (seals.ts), and its
// purpose and expiry are checked before its JSON is read.

import { parseCookies } from "../../http/cookies.ts";
import { getOwn } from "../../http/own.ts";
import { logError } from "../../protocol/errors.ts";
import { checkApp, checkOptionNames } from "../../protocol/options.ts";
import type { App, Env } from "../../protocol/types.ts";
import { type AuthSecret, secretReader } from "../shared/secret.ts";
import { decodeBase64, decrypt, Keys, verify } from "./seals.ts";

/** Options of `railsCookies`. */
export interface RailsCookiesOptions {
  /** The Rails app's `secret_key_base`, or a function of env that gives it. While you rotate it, a list, newest first. */
  secretKeyBase: AuthSecret | readonly AuthSecret[];
}

/** The cookies that a Rails app has protected, at `env["rails.cookies"]`. `Value` is taken on trust. */
export interface RailsCookies {
  /** What Rails' `cookies.encrypted[name]` gives, or `undefined`. The session is the cookie `_<app>_session`. */
  encrypted<Value = unknown>(name: string): Promise<Value | undefined>;
  /** What Rails' `cookies.signed[name]` gives, or `undefined`. */
  signed<Value = unknown>(name: string): Promise<Value | undefined>;
}

/** Rails refuses to write a longer cookie. */
const MAX_COOKIE_LENGTH = 4096;
const NOT_JSON =
  "is genuine, but in Marshal or another format that is never decoded here; " +
  "in Rails, set config.action_dispatch.cookies_serializer = :hybrid, which rewrites each cookie as JSON";

/**
 * Reads the encrypted and signed cookies of a Rails app, from version 5.2 to 8. One that is missing, altered, expired
 * or meant for another name is `undefined`. It never writes a cookie.
 *
 * @example builder.use(railsCookies, { secretKeyBase }).run(async (env) => json(await env["rails.cookies"].signed("id")))
 */
export function railsCookies(app: App<{ "rails.cookies": RailsCookies }>, options: RailsCookiesOptions): App {
  checkApp("railsCookies", app);
  // The usual check would quote what is most likely the secret.
  if (typeof options === "string" || Array.isArray(options)) {
    throw new TypeError("railsCookies: give it as { secretKeyBase }");
  }
  checkOptionNames("railsCookies", options, "secretKeyBase");
  const secrets = [options.secretKeyBase].flat().map((secret) => secretReader("railsCookies: secretKeyBase", secret));
  if (secrets.length === 0) throw new TypeError("railsCookies: secretKeyBase is an empty list; give one or more");
  const keys = new Keys();
  let warned = false;

  async function read<Value>(env: Env, header: string | undefined, name: string, open: typeof verify) {
    const bases = secrets.map((secretOf) => secretOf(env));
    const cookie = getOwn(parseCookies(header), name);
    if (!cookie || cookie.length > MAX_COOKIE_LENGTH) return undefined;
    const opened = await open(cookie, bases, keys);
    const message = opened && unwrap(opened, name);
    if (!message) return undefined;
    const value = parseJson(message);
    if (value === undefined && !warned) {
      warned = true;
      logError(env, `railsCookies: the cookie ${name} ${NOT_JSON}`);
    }
    return (value ?? undefined) as Value | undefined;
  }

  return (env) => {
    // Read now, since Deno and Bun forget a request's headers once it is answered.
    const header = env.HTTP_COOKIE;
    const cookies: RailsCookies = {
      encrypted: (name) => read(env, header, name, decrypt),
      signed: (name) => read(env, header, name, verify),
    };
    env["rails.cookies"] = cookies;
    return app(env as Env & { "rails.cookies": RailsCookies });
  };
}
railsCookies.provides = ["rails.cookies"];

interface Envelope {
  _rails?: { message?: unknown; exp?: unknown; pur?: unknown } | null;
}

/**
 * Takes a value out of its envelope, if that is for this cookie and has not expired. Rails 5.2 names no purpose, and
 * uses an envelope only for an expiry. Every later Rails still reads such cookies, under any name.
 */
function unwrap(opened: Uint8Array, name: string): Uint8Array | undefined {
  const envelope = (parseJson(opened) as Envelope | null | undefined)?._rails;
  if (envelope === undefined) return opened;
  const { message, exp: expiry, pur: purpose } = envelope ?? {};
  const fresh = expiry == null || (typeof expiry === "string" && Date.now() < Date.parse(expiry));
  const meant = purpose == null || purpose === `cookie.${name}`;
  return fresh && meant && typeof message === "string" ? decodeBase64(message) : undefined;
}

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** Gives `undefined` for what is not JSON. An integer past 2^53 becomes text: rounded, it would be another user's id. */
function parseJson(bytes: Uint8Array): unknown {
  const exact = (token: string): string =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return JSON.parse(/\d{16}/.test(text) ? text.replace(STRING_OR_NUMBER, exact) : text);
  } catch {
    return undefined;
  }
}
