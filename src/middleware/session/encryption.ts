// rack-session's encrypted messages, whose layouts are in docs/sessions.md. The steps are joined by `chain` and not by
// `await`, so that a request stays synchronous wherever the runtime has node:crypto.
import { randomBytes } from "@noble/hashes/utils.js";
import { secureCompare } from "../../http/secure-compare.ts";
import { chain } from "../../protocol/app.ts";
import { concatBytes, toBytes } from "../../protocol/bytes.ts";
import { builtin } from "../../protocol/runtime.ts";
import type { MaybePromise } from "../../protocol/types.ts";

type Bytes = Uint8Array;
type NodeCrypto = typeof import("node:crypto");

export const KEY_BYTES = 32;
const TAG_BYTES = 16;
/** Both versions start with their number and a salt of 32 bytes. */
const SALT_END = 33;
const V1_IV_END = SALT_END + 16;
const V1_MAC_BYTES = 32;
const V2_IV_END = SALT_END + 12;
const V2_TAG_END = V2_IV_END + TAG_BYTES;
/** Padding hides the exact length of the text. */
const PAD_TO = 32;

const decoder = /* @__PURE__ */ new TextDecoder();

/** The cryptography that sessions need: SHA-256, its HMAC, and AES-256. */
export interface Ciphers {
  /** Whether every result comes at once, never as a promise. */
  synchronous: boolean;
  sha256(data: Bytes): MaybePromise<Bytes>;
  hmac(key: Bytes, data: Bytes): MaybePromise<Bytes>;
  encryptGcm(key: Bytes, iv: Bytes, context: Bytes, plain: Bytes): MaybePromise<[tag: Bytes, encrypted: Bytes]>;
  /** Gives `undefined` when the tag is wrong. */
  decryptGcm(key: Bytes, iv: Bytes, context: Bytes, tag: Bytes, encrypted: Bytes): MaybePromise<Bytes | undefined>;
  decryptCtr(key: Bytes, iv: Bytes, encrypted: Bytes): MaybePromise<Bytes>;
}

interface Key {
  secret: Bytes;
  /** Authenticated with the message, so that one cookie can't be passed off as another. */
  purpose: Bytes;
}

/** Writes version 2. */
export function encrypt(ciphers: Ciphers, { secret, purpose }: Key, text: string): MaybePromise<Bytes> {
  const head = randomBytes(V2_IV_END);
  head[0] = 2;
  const context = concatBytes([head.subarray(0, SALT_END), purpose]);
  const sealed = chain(messageKey(ciphers, secret, head), (key) =>
    ciphers.encryptGcm(key, head.subarray(SALT_END), context, pad(toBytes(text))),
  );
  return chain(sealed, ([tag, encrypted]) => concatBytes([head, tag, encrypted]));
}

/** Reads version 1 or 2. Gives `undefined` unless the message was made with this key. */
export function decrypt(ciphers: Ciphers, key: Key, message: Bytes): MaybePromise<string | undefined> {
  if (message[0] !== 1 && message[0] !== 2) return undefined;
  const padded = message[0] === 1 ? decryptV1(ciphers, key, message) : decryptV2(ciphers, key, message);
  return chain(padded, (bytes) => bytes && decoder.decode(unpad(bytes)));
}

function decryptV1(ciphers: Ciphers, key: Key, message: Bytes): MaybePromise<Bytes | undefined> {
  if (key.secret.length < 2 * KEY_BYTES || message.length <= V1_IV_END + V1_MAC_BYTES) return undefined;
  const signed = message.subarray(0, -V1_MAC_BYTES);
  return chain(ciphers.hmac(key.secret.subarray(KEY_BYTES), concatBytes([signed, key.purpose])), (mac) => {
    if (!secureCompare(mac, message.subarray(-V1_MAC_BYTES))) return undefined;
    return chain(messageKey(ciphers, key.secret, message), (aesKey) =>
      ciphers.decryptCtr(aesKey, signed.subarray(SALT_END, V1_IV_END), signed.subarray(V1_IV_END)),
    );
  });
}

function decryptV2(ciphers: Ciphers, key: Key, message: Bytes): MaybePromise<Bytes | undefined> {
  if (message.length <= V2_TAG_END) return undefined;
  const context = concatBytes([message.subarray(0, SALT_END), key.purpose]);
  const iv = message.subarray(SALT_END, V2_IV_END);
  const tag = message.subarray(V2_IV_END, V2_TAG_END);
  return chain(messageKey(ciphers, key.secret, message), (aesKey) =>
    ciphers.decryptGcm(aesKey, iv, context, tag, message.subarray(V2_TAG_END)),
  );
}

function messageKey(ciphers: Ciphers, secret: Bytes, message: Bytes): MaybePromise<Bytes> {
  return ciphers.hmac(secret.subarray(0, KEY_BYTES), message.subarray(1, SALT_END));
}

/** The length of the padding in two bytes, little-endian; the padding; the text. */
function pad(text: Bytes): Bytes {
  const padding = PAD_TO - ((2 + text.length) % PAD_TO);
  const padded = new Uint8Array(2 + padding + text.length);
  padded[0] = padding;
  padded.set(text, 2 + padding);
  return padded;
}

function unpad(padded: Bytes): Bytes {
  return padded.subarray(2 + (padded[0] ?? 0) + 256 * (padded[1] ?? 0));
}

/** `node:crypto` where the runtime has it, since it is synchronous and much cheaper, or else Web Crypto. */
export function availableCiphers(): Ciphers {
  const node = builtin<NodeCrypto>("node:crypto");
  return node ? nodeCiphers(node) : webCiphers();
}

function nodeCiphers(node: NodeCrypto): Ciphers {
  return {
    synchronous: true,
    sha256: (data) => node.createHash("sha256").update(data).digest(),
    hmac: (key, data) => node.createHmac("sha256", key).update(data).digest(),
    encryptGcm(key, iv, context, plain) {
      const cipher = node.createCipheriv("aes-256-gcm", key, iv);
      cipher.setAAD(context);
      const encrypted = joined(cipher.update(plain), cipher.final());
      return [cipher.getAuthTag(), encrypted];
    },
    decryptGcm(key, iv, context, tag, encrypted) {
      const cipher = node.createDecipheriv("aes-256-gcm", key, iv, { authTagLength: TAG_BYTES });
      cipher.setAAD(context);
      cipher.setAuthTag(tag);
      const plain = cipher.update(encrypted);
      try {
        return joined(plain, cipher.final());
      } catch {
        return undefined;
      }
    },
    decryptCtr(key, iv, encrypted) {
      const cipher = node.createDecipheriv("aes-256-ctr", key, iv);
      return joined(cipher.update(encrypted), cipher.final());
    },
  };
}

function joined(most: Bytes, rest: Bytes): Bytes {
  return rest.length === 0 ? most : concatBytes([most, rest]);
}

function webCiphers(): Ciphers {
  const source = (bytes: Bytes) => bytes as Uint8Array<ArrayBuffer>;
  const aes = async (use: "encrypt" | "decrypt", params: AesGcmParams | AesCtrParams, key: Bytes, data: Bytes) => {
    const imported = await crypto.subtle.importKey("raw", source(key), params.name, false, [use]);
    return new Uint8Array(await crypto.subtle[use](params, imported, source(data)));
  };
  const gcm = (iv: Bytes, context: Bytes) => ({ name: "AES-GCM", iv: source(iv), additionalData: source(context) });
  return {
    synchronous: false,
    sha256: async (data) => new Uint8Array(await crypto.subtle.digest("SHA-256", source(data))),
    async hmac(key, data) {
      const algorithm = { name: "HMAC", hash: "SHA-256" };
      const imported = await crypto.subtle.importKey("raw", source(key), algorithm, false, ["sign"]);
      return new Uint8Array(await crypto.subtle.sign("HMAC", imported, source(data)));
    },
    async encryptGcm(key, iv, context, plain) {
      const sealed = await aes("encrypt", gcm(iv, context), key, plain);
      return [sealed.subarray(-TAG_BYTES), sealed.subarray(0, -TAG_BYTES)];
    },
    decryptGcm: (key, iv, context, tag, encrypted) =>
      aes("decrypt", gcm(iv, context), key, concatBytes([encrypted, tag])).catch(() => undefined),
    decryptCtr: (key, iv, encrypted) =>
      aes("decrypt", { name: "AES-CTR", counter: source(iv), length: 128 }, key, encrypted),
  };
}
