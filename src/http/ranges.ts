import type { Env } from "../protocol/types.ts";
import { checkLimitNames, DEFAULT_LIMITS, type LimitsOptions, limitsOf, overLimit } from "./limits.ts";

/** The offsets of a range's first and last byte. */
export type ByteRange = [first: number, last: number];

/**
 * The ranges that a `range` header asks of `size` bytes. `[]` means answer 416: none is in reach, or they add up to
 * more than the whole. `null` means ignore the header: it is absent, malformed or has over `ranges` ranges.
 *
 * @example byteRanges("bytes=0-99,-100", 500) // [[0, 99], [400, 499]]
 */
export function byteRanges(
  header: string | undefined,
  size: number,
  options: Pick<LimitsOptions, "ranges"> = DEFAULT_LIMITS,
): ByteRange[] | null {
  checkLimitNames("byteRanges", options);
  const { ranges: limit = DEFAULT_LIMITS.ranges } = options;
  const specs = specsOf(header);
  if (size === 0 || specs.length === 0 || specs.length > limit) return null;
  const ranges: ByteRange[] = [];
  let total = 0;
  for (const spec of specs) {
    const [, from, to] = /^(\d*)[ \t]*-[ \t]*(\d*)$/.exec(spec) ?? [];
    if (!from && !to) return null;
    if (from && to && Number(to) < Number(from)) return null;
    const first = from ? Number(from) : Math.max(size - Number(to), 0);
    const last = from && to ? Math.min(Number(to), size - 1) : size - 1;
    if (first > last) continue;
    ranges.push([first, last]);
    total += last - first + 1;
  }
  return total > size ? [] : ranges;
}

/** `byteRanges` of a request, under its app's limit. Too many ranges is a `BadRequest`. */
export function requestedRanges(env: Partial<Env>, size: number): ByteRange[] | null {
  const header = env.HTTP_RANGE;
  if (header === undefined) return null;
  const limits = limitsOf(env);
  const { ranges } = limits;
  if (specsOf(header).length > ranges) throw overLimit(`the range header has over ${ranges} ranges`, "ranges");
  return byteRanges(header, size, limits);
}

function specsOf(header = ""): string[] {
  const list = /^\s*bytes=([^;]*)/i.exec(header)?.[1] ?? "";
  return list
    .split(",")
    .map((spec) => spec.trim())
    .filter(Boolean);
}
