import { concatBytes } from "../protocol/bytes.ts";
import { BadRequest } from "../protocol/errors.ts";
import type { Env } from "../protocol/types.ts";
import { decodeText } from "./charset.ts";
import { parseJson } from "./json-body.ts";
import { KeptBody } from "./kept-body.ts";
import { type Limits, limitsOf, overLimit } from "./limits.ts";
import { type MediaType, parseMediaType } from "./media-type.ts";
import { multipartEntries } from "./multipart/form.ts";
import { type MultipartLimits, multipartParts, type Part } from "./multipart/parts.ts";
import { addParam, type Params, withIndexArrays } from "./params.ts";
import type { Recording } from "./replay.ts";
import { urlEncodedEntries } from "./url-encoded.ts";

/** Nested parameters whose values may be uploads. */
export type FormParams = Params<string | File>;

export type FormEntry = [name: string, value: string | File | null];

export const MULTIPART_FORMS = ["multipart/form-data", "multipart/mixed", "multipart/related"];
/** Room for the boundaries and preamble, which `bufferedBytes` does not count. */
const FRAMING_BYTES = 1_048_576;

function contentTypeOf(env: Partial<Env>): MediaType {
  return parseMediaType(env.CONTENT_TYPE ?? "");
}

export function multipartLimits(limits: Limits): MultipartLimits {
  return { ...limits, fieldBytes: limits.bodyBytes };
}

/** Whether `readForm` would parse the body. As in Rack, a POST without a type counts as URL-encoded. */
export function hasForm(env: Partial<Env>): boolean {
  const { type } = contentTypeOf(env);
  if (type === "") return (env["rack.methodoverride.original_method"] ?? env.REQUEST_METHOD) === "POST";
  return type === "application/x-www-form-urlencoded" || MULTIPART_FORMS.includes(type);
}

export function readBytes(env: Partial<Env>): Promise<Uint8Array> {
  const body = KeptBody.of(env);
  return body.once(env, "bytes", async (limits) => {
    const chunks = await collect(body.recording, limits.bodyBytes);
    // A lone chunk may be a view of a pool, whose `buffer` holds other requests' bytes.
    return chunks.length === 1 ? new Uint8Array(chunks[0] as Uint8Array) : concatBytes(chunks);
  });
}

async function collect(recording: Recording, limit: number): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = [];
  for (let size = 0; ; ) {
    const chunk = await recording.chunkAt(chunks.length, limit);
    if (!chunk) return chunks;
    size += chunk.length;
    if (size > limit) throw overLimit(`the request body is over ${limit} bytes`, "bodyBytes");
    chunks.push(chunk);
  }
}

/** A parser would read compressed bytes as nonsense. */
function refuseCompressed(env: Partial<Env>): void {
  if (/gzip|deflate|\bbr\b|zstd/i.test(env.HTTP_CONTENT_ENCODING ?? "")) {
    throw new BadRequest(
      "the request body is compressed; send it without a content-encoding, or use the inflater middleware",
      415,
    );
  }
}

/** The bytes for a parser, which only looks at them and so needs no copy. */
function plainBytes(env: Partial<Env>, chunks: Uint8Array[]): Uint8Array {
  refuseCompressed(env);
  return concatBytes(chunks);
}

export async function readText(env: Partial<Env>): Promise<string> {
  const bytes = await readBytes(env);
  refuseCompressed(env);
  return decodeText(bytes, contentTypeOf(env).params.get("charset"));
}

export function readJson(env: Partial<Env>): Promise<unknown> {
  const body = KeptBody.of(env);
  return body.once(env, "json", async (limits, type) => {
    const bytes = plainBytes(env, await collect(body.recording, limits.bodyBytes));
    return parseJson(bytes, parseMediaType(type).params.get("charset"), limits);
  });
}

/** The form, parsed once. A body of another type gives `{}` and stays unread. */
export function readForm(env: Partial<Env>): Promise<FormParams> {
  if (!hasForm(env)) return Promise.resolve({});
  const body = KeptBody.of(env);
  return body.once(env, "form", async (limits) => {
    const form: FormParams = {};
    for (const [name, value] of await entriesOf(env, body)) addParam(form, name, value, limits.depth);
    return limits.indexArrays ? withIndexArrays(form) : form;
  });
}

/** The form's fields and files in the order sent, not nested, so a repeated name keeps all its values. */
export function readFormEntries(env: Partial<Env>): Promise<FormEntry[]> {
  return hasForm(env) ? entriesOf(env, KeptBody.of(env)) : Promise.resolve([]);
}

function entriesOf(env: Partial<Env>, body: KeptBody): Promise<FormEntry[]> {
  return body.once<FormEntry[]>(env, "entries", async (limits) => {
    const { type, params } = contentTypeOf(env);
    if (!MULTIPART_FORMS.includes(type)) {
      const bytes = plainBytes(env, await collect(body.recording, limits.bodyBytes));
      return urlEncodedEntries(bytes, params.get("charset"), limits);
    }
    refuseCompressed(env);
    const input = body.recording.read(limits.bufferedBytes + FRAMING_BYTES);
    return multipartEntries(input, env.CONTENT_TYPE ?? "", multipartLimits(limits));
  });
}

export async function* readParts(env: Partial<Env>): AsyncGenerator<Part> {
  if (!contentTypeOf(env).type.startsWith("multipart/")) {
    throw new BadRequest("the request body is not multipart; send it as multipart/form-data", 415);
  }
  refuseCompressed(env);
  yield* multipartParts(KeptBody.of(env).recording.read(), env.CONTENT_TYPE ?? "", multipartLimits(limitsOf(env)));
}
