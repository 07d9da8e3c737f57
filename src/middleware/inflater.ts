import { mayHaveBody } from "../fetch/request-body.ts";
import { limitsOf } from "../http/limits.ts";
import { sentMethod } from "../http/replay.ts";
import { discardBody } from "../protocol/body.ts";
import { BadRequest } from "../protocol/errors.ts";
import { createInput } from "../protocol/input.ts";
import { checkApp, checkLimitOption, checkOptionNames } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App, Env, Triple } from "../protocol/types.ts";
import { decompress } from "./shared/decompress.ts";

/** Options of `inflater`. */
export interface InflaterOptions {
  /** The most that a body may inflate to. Default: the larger of `bodyBytes` and `bufferedBytes` of `limits`, 32 MB. */
  bytes?: number;
}

type Chunks = AsyncIterable<Uint8Array>;

/** Clients also put a charset or `identity` in `content-encoding`, which says nothing of compression. */
const COMPRESSION = /\b(?:gzip|deflate|br|zstd|compress)\b/g;
/** Not Brotli or Zstandard: Node 20 lacks one, and Deno's give a body that was cut short as if it were whole. */
const ACCEPTED = ["gzip", "deflate"];
const MAX_CODINGS = 2;
/** These describe the compressed bytes. */
const STALE = [
  "HTTP_CONTENT_ENCODING",
  "CONTENT_LENGTH",
  "HTTP_CONTENT_MD5",
  "HTTP_CONTENT_DIGEST",
  "HTTP_REPR_DIGEST",
];

/**
 * Decompresses a request body in gzip or deflate, as it is read. The layers inside see a plain body of unknown length,
 * so their limits count the inflated bytes.
 *
 * @example builder.use(inflater).use(bodyLimit, { bytes: 2 ** 20 })
 */
export function inflater(app: App, options: InflaterOptions = {}): App {
  checkApp("inflater", app);
  checkOptionNames("inflater", options, "bytes");
  if (options.bytes !== undefined) checkLimitOption("inflater: bytes", options.bytes);

  async function inflate(env: Env, codings: string[]): Promise<Triple> {
    const source = env["rack.input"];
    // Asked at each read, since a `limits` further in counts too.
    const limit = () => options.bytes ?? Math.max(limitsOf(env).bodyBytes, limitsOf(env).bufferedBytes);
    let failure: BadRequest | undefined;
    async function* inflated(): Chunks {
      let chunks: Chunks = source;
      for (const coding of codings.toReversed()) chunks = decode(chunks, coding, limit);
      try {
        yield* chunks;
      } catch (error) {
        if (error instanceof BadRequest) failure = error;
        throw error;
      }
    }
    env["rack.input"] = createInput(Object.assign(inflated(), { close: () => source.close?.() }));
    for (const key of STALE) delete env[key];

    // A framework inside turns the failed read into a 500, a "malformed JSON" or an error of its own.
    try {
      const response = await app(env);
      if (!failure || response[0] === failure.status) return response;
      discardBody(env, response[2]);
    } catch (error) {
      if (!failure) throw error;
    }
    return refuse(env, failure.status, `${failure.message}\n`);
  }

  return (env) => {
    const codings = mayHaveBody(sentMethod(env)) && env.HTTP_CONTENT_ENCODING?.toLowerCase().match(COMPRESSION);
    if (!codings || !env["rack.input"]) return app(env);
    if (codings.length <= MAX_CODINGS && codings.every((coding) => ACCEPTED.includes(coding)))
      return inflate(env, codings);
    const accepted = ACCEPTED.join(", ");
    const message = `the request's content-encoding can't be read; use up to ${MAX_CODINGS} of ${accepted}\n`;
    return refuse(env, 415, message, { headers: { "accept-encoding": accepted } });
  };
}

/** Undoes one coding. A decoder's failure is the client's fault, and the source's own is passed on as it is. */
async function* decode(source: Chunks, coding: string, limit: () => number): Chunks {
  let broken: { error: unknown } | undefined;
  async function* watched(): Chunks {
    try {
      yield* source;
    } catch (error) {
      broken = { error };
      throw error;
    }
  }
  let size = 0;
  try {
    for await (const chunk of decompress(watched(), coding)) {
      size += chunk.length;
      if (size > limit()) break;
      yield chunk;
    }
  } catch (cause) {
    if (broken) throw broken.error;
    throw new BadRequest(`the request body is not valid ${coding}, which its content-encoding names`, 400, { cause });
  }
  if (size > limit()) {
    throw new BadRequest(`the request body inflates to over ${limit()} bytes; raise the bytes option of inflater`, 413);
  }
}
