import { logError } from "../../src/protocol/errors.ts";
import { createInput } from "../../src/protocol/input.ts";
import { checkOption, checkOptionNames } from "../../src/protocol/options.ts";
import type { Env, Input } from "../../src/protocol/types.ts";
import { bindingFinder } from "./binding.ts";

/** Options of `saveToR2`. */
export interface SaveToR2Options {
  /** The name of the bucket's binding. */
  bucket: string;
  /** Where it is stored. An object that is already there is replaced, once the new one is whole. */
  key: string;
  /** A multipart part, a File, a stream or any other source of bytes. Default: `env["rack.input"]`. */
  content?: AsyncIterable<Uint8Array> | Blob;
  /** The headers that `r2Source` will serve it with. Default: none, as the client's word for a type can't be trusted. */
  httpMetadata?: {
    contentType?: string | undefined;
    contentDisposition?: string | undefined;
    contentEncoding?: string | undefined;
    contentLanguage?: string | undefined;
    cacheControl?: string | undefined;
  };
  /** Your own notes on the object, such as the file's name. Default: none. */
  customMetadata?: Record<string, string>;
}

/** What `saveToR2` has stored. */
export interface SavedObject {
  key: string;
  /** In bytes. */
  size: number;
  etag: string;
}

interface R2Bucket {
  put(key: string, bytes: Uint8Array, metadata: object): Promise<SavedObject>;
  createMultipartUpload(key: string, metadata: object): Promise<R2Upload>;
}

interface R2Upload {
  uploadPart(number: number, bytes: Uint8Array): Promise<object>;
  complete(pieces: object[]): Promise<SavedObject>;
  abort(): Promise<void>;
}

/** R2 wants pieces of one size, at least 5 MiB, and at most 10,000 of them: 48 GiB at this size. */
const PIECE_BYTES = 5 * 2 ** 20;

/**
 * Stores the request body, or a part of it, in R2 while it arrives, 5 MiB at a time. If it breaks off or is over
 * `bodyLimit`, the call rejects and nothing is kept.
 *
 * @example const { size } = await saveToR2(env, { bucket: "UPLOADS", key: crypto.randomUUID(), content: part });
 */
export async function saveToR2(env: Env, options: SaveToR2Options): Promise<SavedObject> {
  checkOptionNames("saveToR2", options, "bucket", "key", "content", "httpMetadata", "customMetadata");
  const { bucket: name, key, content: given, ...metadata } = options;
  const bucket = bindingFinder<R2Bucket>("saveToR2", name, "createMultipartUpload", "[[r2_buckets]]")(env);
  checkOption("saveToR2: key", key, typeof key === "string" && key !== "", "the name to store it under");
  // A file that a form lacks must not fall back to the request body.
  const content = "content" in options ? given : env["rack.input"];
  const readable = content instanceof Blob || (typeof content === "object" && Symbol.asyncIterator in (content ?? {}));
  checkOption("saveToR2: content", content, readable, "a part, a File or a stream");

  const isRequestBody = content === env["rack.input"];
  const input = isRequestBody ? env["rack.input"] : createInput(content);
  const first = await input.read(PIECE_BYTES);
  if (!first && isRequestBody && Number(env.CONTENT_LENGTH) > 0) {
    throw new TypeError("saveToR2: the request body was read already; pass what was read as content");
  }
  // `put` needs a length, which a part or a chunked body lacks, so anything large goes in pieces that have one.
  const saving =
    first?.length === PIECE_BYTES
      ? saveInPieces(env, bucket.createMultipartUpload(key, metadata), first, input)
      : bucket.put(key, first ?? new Uint8Array(), metadata);
  // A Worker is stopped when its client leaves, which is just when there is an upload to abort.
  env["fetch.wait_until"](saving.catch(() => {}));
  const { size, etag } = await saving;
  return { key, size, etag };
}

async function saveInPieces(
  env: Env,
  opening: Promise<R2Upload>,
  first: Uint8Array,
  rest: Input,
): Promise<SavedObject> {
  const upload = await opening;
  try {
    const pieces: object[] = [];
    for (let piece: Uint8Array | null = first; piece; piece = await rest.read(PIECE_BYTES)) {
      pieces.push(await upload.uploadPart(pieces.length + 1, piece));
    }
    return await upload.complete(pieces);
  } catch (error) {
    await upload.abort().catch((failure) => logError(env, failure));
    throw error;
  }
}
