import { checkBooleanOption, checkLimitOption, checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { Body, Env, MaybePromise, ResponseHeaders } from "../../protocol/types.ts";
import { typeFilter } from "./compressible.ts";
import type { Encoding } from "./encoder.ts";
import { type Choice, negotiator } from "./negotiation.ts";
import { webEncoder } from "./web-encoder.ts";
import { zlibEncoder } from "./zlib-encoder.ts";

/** Options of `deflater`. */
export interface DeflaterOptions {
  /** What to offer, best first; any that the runtime lacks is left out. Default: `["gzip", "br", "zstd", "deflate"]`. */
  encodings?: readonly Encoding[];
  /** The only media types to compress, such as `application/json` or `text/*`. Default: all but compressed ones. */
  include?: readonly string[];
  /** Compress only when this returns true. It may be asynchronous. Default: always. */
  if?: (env: Env, status: number, headers: ResponseHeaders, body: Body) => MaybePromise<boolean>;
  /** A body known to be smaller is sent as it is. Default: 1,024. */
  minBytes?: number;
  /** For gzip and deflate: from 1, the fastest, to 9, the smallest. Default: 6. */
  level?: number;
  /** Send each chunk of a live body at once. `false` compresses better, and holds chunks back. Default: `true`. */
  sync?: boolean;
}

/** The options, checked and made ready for requests. */
export interface Settings {
  acceptsType(contentType: string): boolean;
  condition: DeflaterOptions["if"];
  minBytes: number;
  sync: boolean;
  choose(acceptEncoding: string | undefined): Choice;
  /** Chooses among the encoders that can flush. */
  chooseLive(acceptEncoding: string | undefined): Choice;
}

const ENCODINGS: readonly Encoding[] = ["gzip", "br", "zstd", "deflate"];
const MEDIA_RANGE = /^[\w.+-]+\/(?:[\w.+-]+|\*)$/;

export function settingsOf(options: DeflaterOptions): Settings {
  checkOptionNames("deflater", options, "encodings", "include", "if", "minBytes", "level", "sync");
  const { encodings = ENCODINGS, include, if: condition, minBytes = 1024, level = 6, sync = true } = options;
  const known = Array.isArray(encodings) && encodings.length > 0 && encodings.every((name) => ENCODINGS.includes(name));
  checkOption("deflater: encodings", encodings, known, `an array of one or more of ${ENCODINGS.join(", ")}`);
  const types = include === undefined || (Array.isArray(include) && include.every((type) => MEDIA_RANGE.test(type)));
  checkOption("deflater: include", include, types, 'an array of media types such as "text/html" or "text/*"');
  checkOption("deflater: if", condition, condition === undefined || typeof condition === "function", "a function");
  checkLimitOption("deflater: minBytes", minBytes);
  checkOption("deflater: level", level, Number.isInteger(level) && level >= 1 && level <= 9, "from 1 to 9");
  checkBooleanOption("deflater: sync", sync);

  const encoders = encodings.flatMap((name) => zlibEncoder(name, level) ?? webEncoder(name) ?? []);
  return {
    acceptsType: typeFilter(include),
    condition,
    minBytes,
    sync,
    choose: negotiator(encoders),
    chooseLive: negotiator(encoders.filter((encoder) => encoder.flushes)),
  };
}
