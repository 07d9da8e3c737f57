import { BadRequest } from "../protocol/errors.ts";
import type { Env } from "../protocol/types.ts";
import { warnOfUnknownOptions } from "../protocol/warn.ts";

/** How much of a request is parsed, and how. Sizes count the bytes that arrive, whatever `content-length` says. */
export interface LimitsOptions {
  /** Bytes in a query, a URL-encoded form, JSON, `bytes()`, `text()` or all multipart text fields. Default: 4 MB. */
  bodyBytes?: number;
  /** Parameters in a query or URL-encoded form. Set below its default, it limits the keys of JSON too. Default: 4,096. */
  params?: number;
  /** Levels of nesting in a parameter's name or in JSON. Default: 32. */
  depth?: number;
  /** Files in a multipart body. Default: 128. */
  files?: number;
  /** Parts in a multipart body, files included. Default: 4,096. */
  parts?: number;
  /** Bytes in the headers of one part. Default: 64 KB. */
  partHeaderBytes?: number;
  /** Bytes of a multipart body that `form()` holds in memory. Default: 32 MB. */
  bufferedBytes?: number;
  /** Ranges in a `range` header. Default: 100. */
  ranges?: number;
  /** Reads `a[0][b]` as an array, in the order of its indexes and without gaps. Default: `false`, as in Rack. */
  indexArrays?: boolean;
}

export type Limits = Readonly<Required<LimitsOptions>>;

export const LIMITS_KEY = "rack.limits";

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 4_194_304,
  params: 4096,
  depth: 32,
  files: 128,
  parts: 4096,
  partHeaderBytes: 65_536,
  bufferedBytes: 33_554_432,
  ranges: 100,
  indexArrays: false,
};

/** For a helper that takes limits as its options. It may be given all of them, and uses those that apply. */
export function checkLimitNames(owner: string, options: object): void {
  if (options !== DEFAULT_LIMITS) warnOfUnknownOptions(owner, options, Object.keys(DEFAULT_LIMITS));
}

/** The limits in force for a request. */
export function limitsOf(env: Partial<Env>): Limits {
  return (env[LIMITS_KEY] as Limits | undefined) ?? DEFAULT_LIMITS;
}

/** The refusal for input past a limit: 413 for a size, 400 for a count. */
export function overLimit(problem: string, option: keyof Limits): BadRequest {
  return new BadRequest(`${problem}; raise the ${option} option of limits`, option.endsWith("Bytes") ? 413 : 400);
}
