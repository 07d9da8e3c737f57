import { sha256 } from "@noble/hashes/sha2.js";
import { randomBytes } from "@noble/hashes/utils.js";
import { decodeBase64Url, encodeBase64Url } from "../../http/base64url.ts";
import { limitsOf } from "../../http/limits.ts";
import { parseMediaType } from "../../http/media-type.ts";
import { multipartParts } from "../../http/multipart/parts.ts";
import { getOwn } from "../../http/own.ts";
import { PARSED_BODY_KEY, Replay } from "../../http/replay.ts";
import { hasForm, multipartLimits, readForm } from "../../http/request-body.ts";
import { secureCompare } from "../../http/secure-compare.ts";
import { CSRF_SECRET_KEY, CSRF_SEED, type Session } from "../../http/session.ts";
import { concatBytes, toBytes } from "../../protocol/bytes.ts";
import { BadRequest } from "../../protocol/errors.ts";
import { createInput } from "../../protocol/input.ts";
import type { Env } from "../../protocol/types.ts";

/** A multiple of three, so that base64 needs no `=`, which a URL or a cookie would have to escape. */
const SECRET_BYTES = 33;
const TOKEN_LENGTH = 88;

export function secretIn(session: Session): Uint8Array | undefined {
  const stored = session.get(CSRF_SECRET_KEY);
  const secret = typeof stored === "string" ? decodeBase64Url(stored) : undefined;
  return secret?.length === SECRET_BYTES ? secret : undefined;
}

/** A random mask, then the secret under it. No two pages share those bytes, so compression can't leak them (BREACH). */
export function makeToken(session: Session): string {
  let secret = secretIn(session);
  if (!secret) {
    secret = newSecret(session);
    session.set(CSRF_SECRET_KEY, encodeBase64Url(secret));
  }
  const mask = randomBytes(SECRET_BYTES);
  return encodeBase64Url(concatBytes([mask, xor(mask, secret)]));
}

function newSecret(session: Session & { [CSRF_SEED]?: string | undefined }): Uint8Array {
  const seed = session[CSRF_SEED];
  if (seed === undefined) return randomBytes(SECRET_BYTES);
  // The label keeps this apart from the hash that names the session in its store. The digest is one byte short.
  return concatBytes([sha256(toBytes(`csrf ${seed}`)), new Uint8Array(1)]);
}

export function tokenMatches(token: string, secret: Uint8Array): boolean {
  const bytes = token.length === TOKEN_LENGTH ? decodeBase64Url(token) : undefined;
  if (bytes?.length !== 2 * SECRET_BYTES) return false;
  return secureCompare(xor(bytes.subarray(0, SECRET_BYTES), bytes.subarray(SECRET_BYTES)), secret);
}

function xor(left: Uint8Array, right: Uint8Array): Uint8Array {
  return left.map((byte, at) => byte ^ (right[at] as number));
}

/** The token in a form's field. The app can still read the body from its first byte, in any way. */
export async function formToken(env: Env, field: string): Promise<string | undefined> {
  if (!hasForm(env)) return undefined;
  const multipart = parseMediaType(env.CONTENT_TYPE ?? "").type.startsWith("multipart/");
  // Once an outer layer has read the body, the bytes are in its keeping.
  if (multipart && env[PARSED_BODY_KEY] === undefined) return multipartToken(env, field);
  const value = getOwn(await readForm(env), field);
  return typeof value === "string" ? value : undefined;
}

/** Reads no further than the token, so that the files after it reach the app as they arrive. */
async function multipartToken(env: Env, field: string): Promise<string | undefined> {
  const limits = limitsOf(env);
  const replay = new Replay(env["rack.input"], limits.bufferedBytes);
  env["rack.input"] = createInput(replay.read({ keep: false }));

  async function* start(): AsyncGenerator<Uint8Array> {
    for await (const chunk of replay.read({ keep: true })) {
      yield chunk;
      if (!replay.overflowed) continue;
      const problem = `there is no CSRF token in the first ${limits.bufferedBytes} bytes`;
      throw new BadRequest(`${problem}; put the ${field} field before the files`, 413);
    }
  }

  for await (const part of multipartParts(start(), env.CONTENT_TYPE ?? "", multipartLimits(limits))) {
    if (part.name === field && part.filename === undefined) return await part.text();
  }
  return undefined;
}
