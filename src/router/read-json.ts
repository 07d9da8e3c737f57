import { exchangeOf } from "../fetch/env.ts";
import { certainUploadLength } from "../fetch/request-from-env.ts";
import { parseJson } from "../http/json-body.ts";
import { limitsOf } from "../http/limits.ts";
import { parseMediaType } from "../http/media-type.ts";
import { readJson } from "../http/request-body.ts";
import { BadRequest } from "../protocol/errors.ts";
import { PullInput } from "../protocol/input.ts";
import type { Env } from "../protocol/types.ts";

/** Up to this size, a body that is read in one call holds no more memory than one piece of a stream does. */
const SMALL_BYTES = 65_536;

/**
 * `readJson`, at less cost in the usual case: a small body, straight from a socket, that no layer has asked for. That
 * is taken from the runtime in one call, without a stream and without the record that lets layers share one.
 */
export function readJsonBody(env: Env, contentType: string): Promise<unknown> {
  const exchange = exchangeOf(env);
  const request = exchange && !exchange.input && exchange.original;
  const length = request && !request.bodyUsed && !env.HTTP_CONTENT_ENCODING && certainUploadLength(env);
  const limits = limitsOf(env);
  if (!length || length > Math.min(SMALL_BYTES, limits.bodyBytes)) return readJson(env);

  exchange.upload = "read";
  const whole = request
    .arrayBuffer()
    .then((buffer) => (buffer.byteLength < length ? brokeOff() : new Uint8Array(buffer)), brokeOff);
  // The handler can still read the raw bytes, say to check a signature.
  const pieces = [whole];
  const input = new PullInput(async () => pieces.pop());
  input.length = length;
  env["rack.input"] = input;
  return whole.then((bytes) => parseJson(bytes, parseMediaType(contentType).params.get("charset"), limits));
}

function brokeOff(cause?: unknown): never {
  // Until it is read, an error's stack holds its frames, which workerd would then keep for good.
  void (cause as Error | undefined)?.stack;
  throw new BadRequest("the request body broke off before its end", 400, { cause });
}
