import { readSmallUpload } from "../fetch/small-upload.ts";
import { parseJson } from "../http/json-body.ts";
import { limitsOf } from "../http/limits.ts";
import { parseMediaType } from "../http/media-type.ts";
import { readJson } from "../http/request-body.ts";
import type { Env } from "../protocol/types.ts";

/** `readJson`, at less cost in the usual case: a small body needs neither a stream nor the record that layers share. */
export function readJsonBody(env: Env, contentType: string): Promise<unknown> {
  const limits = limitsOf(env);
  const whole = env.HTTP_CONTENT_ENCODING ? undefined : readSmallUpload(env, limits.bodyBytes);
  if (!whole) return readJson(env);
  return whole.then((bytes) => parseJson(bytes, parseMediaType(contentType).params.get("charset"), limits));
}
