import { BadRequest } from "../protocol/errors.ts";
import { PullInput } from "../protocol/input.ts";
import type { Env } from "../protocol/types.ts";
import { exchangeOf } from "./env.ts";
import { certainUploadLength } from "./request-from-env.ts";

/** Up to this size, a body that is read in one call holds no more memory than one piece of a stream does. */
const SMALL_BYTES = 65_536;

/**
 * A small body, straight from a socket, that no layer has asked for; else `undefined`. It is taken from the runtime in
 * one call, which costs less than a stream. `rack.input` still gives the bytes afterwards, say to check a signature.
 */
export function readSmallUpload(env: Env, mostBytes = SMALL_BYTES): Promise<Uint8Array> | undefined {
  const exchange = exchangeOf(env);
  const request = exchange && !exchange.input && exchange.original;
  const length = request && !request.bodyUsed && certainUploadLength(env);
  if (!length || length > Math.min(SMALL_BYTES, mostBytes)) return undefined;

  exchange.upload = "read";
  const whole = request
    .arrayBuffer()
    .then((buffer) => (buffer.byteLength < length ? brokeOff() : new Uint8Array(buffer)), brokeOff);
  const pieces = [whole];
  const input = new PullInput(async () => pieces.pop());
  input.length = length;
  env["rack.input"] = input;
  return whole;
}

function brokeOff(cause?: unknown): never {
  // Until it is read, an error's stack holds its frames, which workerd would then keep for good.
  void (cause as Error | undefined)?.stack;
  throw new BadRequest("the request body broke off before its end", 400, { cause });
}
