// The cryptography of Rails' cookies: how keys come from `secret_key_base`, and the two ways to seal a value.

import { hexToBytes } from "@noble/hashes/utils.js";
import { decodeBase64Url } from "../../http/base64url.ts";
import { concatBytes, toBytes } from "../../protocol/bytes.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** What a key is for. */
interface Use {
  salt: string;
  algorithm: { name: string; length: number; hash?: string };
  usage: "decrypt" | "verify";
}

const DECRYPTING: Use = {
  salt: "authenticated encrypted cookie",
  algorithm: { name: "AES-GCM", length: 256 },
  usage: "decrypt",
};

/** Rails signs with SHA-1 unless `signed_cookie_digest` names another hash. A signature's length tells which. */
const VERIFYING = /* @__PURE__ */ new Map([
  [40, /* @__PURE__ */ verifying("SHA-1")],
  [64, /* @__PURE__ */ verifying("SHA-256")],
  [96, /* @__PURE__ */ verifying("SHA-384")],
  [128, /* @__PURE__ */ verifying("SHA-512")],
]);

function verifying(hash: string): Use {
  return { salt: "signed cookie", algorithm: { name: "HMAC", hash, length: 512 }, usage: "verify" };
}

/** PBKDF2 runs on SHA-256 from `load_defaults 7.0`, and on SHA-1 before. A cookie doesn't say which, so both are tried. */
const KEY_HASHES = ["SHA-256", "SHA-1"];
const ITERATIONS = 1000;
const IV_BYTES = 12;
const TAG_BYTES = 16;
/** A function may give a secret for each tenant, so the cache is bounded. */
const MAX_KEYS = 1024;

/** Derives each key once. It keeps finished keys and no promises, which Workers can't share between requests. */
export class Keys {
  readonly #keys = new Map<string, CryptoKey>();

  /** The keys that may have sealed a cookie, likeliest first. Each is derived only if those before it did not fit. */
  async *for(secrets: readonly string[], use: Use): AsyncGenerator<CryptoKey> {
    for (const secret of secrets) {
      for (const hash of KEY_HASHES) {
        const id = `${use.algorithm.hash ?? use.algorithm.name} ${hash} ${secret}`;
        const key = this.#keys.get(id) ?? (await derive(secret, hash, use));
        if (this.#keys.set(id, key).size > MAX_KEYS) this.#keys.delete(this.#keys.keys().next().value as string);
        yield key;
      }
    }
  }
}

async function derive(secret: string, hash: string, { salt, algorithm, usage }: Use): Promise<CryptoKey> {
  const base = await crypto.subtle.importKey("raw", toBytes(secret) as Bytes, "PBKDF2", false, ["deriveBits"]);
  const settings = { name: "PBKDF2", hash, salt: toBytes(salt) as Bytes, iterations: ITERATIONS };
  const bits = await crypto.subtle.deriveBits(settings, base, algorithm.length);
  return crypto.subtle.importKey("raw", bits, algorithm, false, [usage]);
}

/** Opens `base64(data)--base64(iv)--base64(tag)`. */
export async function decrypt(cookie: string, secrets: readonly string[], keys: Keys): Promise<Uint8Array | undefined> {
  const [data, iv, tag, ...more] = cookie.split("--", 4).map(decodeBase64);
  if (!data || iv?.length !== IV_BYTES || tag?.length !== TAG_BYTES || more.length > 0) return undefined;
  const sealed = concatBytes([data, tag]) as Bytes;
  for await (const key of keys.for(secrets, DECRYPTING)) {
    const opened = await crypto.subtle.decrypt({ name: "AES-GCM", iv }, key, sealed).catch(() => undefined);
    if (opened) return new Uint8Array(opened);
  }
  return undefined;
}

/** Opens `base64(data)--hex(HMAC of that base64)`. */
export async function verify(cookie: string, secrets: readonly string[], keys: Keys): Promise<Uint8Array | undefined> {
  const [, data = "", hex = ""] = /^([^-]+)--([\da-f]+)$/.exec(cookie) ?? [];
  const use = VERIFYING.get(hex.length);
  if (!use) return undefined;
  const [signature, signed] = [hexToBytes(hex) as Bytes, toBytes(data) as Bytes];
  for await (const key of keys.for(secrets, use)) {
    if (await crypto.subtle.verify("HMAC", key, signature, signed)) return decodeBase64(data);
  }
  return undefined;
}

/** RFC 4648 §4, in its one exact spelling, so that no altered cookie decodes to the same bytes. */
export function decodeBase64(text: string): Bytes | undefined {
  if (/[-_]/.test(text)) return undefined;
  return decodeBase64Url(text.replaceAll("+", "-").replaceAll("/", "_")) as Bytes | undefined;
}
