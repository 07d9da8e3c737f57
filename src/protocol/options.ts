import { kindOf } from "./bytes.ts";

/** An object is named and not printed: it may be large, circular, or hold a secret. */
function shown(value: unknown): string {
  if (typeof value === "number") return String(value);
  if (typeof value === "function") return "a function";
  const plain = [value].flat().every((item) => ["string", "number", "boolean"].includes(typeof item));
  return plain ? JSON.stringify(value) : kindOf(value);
}

/** The error for an option's value. `name` reads like `etag: cacheControl`. */
export function optionError(name: string, value: unknown, wanted: string): TypeError {
  return new TypeError(`${name} is ${shown(value)}; it must be ${wanted}`);
}

/**
 * Throws a TypeError that names an option, its value and what is wanted, unless `valid`.
 *
 * @example checkOption("banner: text", text, typeof text === "string", "a string")
 */
export function checkOption(name: string, value: unknown, valid: boolean, wanted: string): void {
  if (!valid) throw optionError(name, value, wanted);
}

/**
 * Checks an option that is `true` or `false`.
 *
 * @example checkBooleanOption("retry: posts", posts)
 */
export function checkBooleanOption(name: string, value: unknown): void {
  checkOption(name, value, typeof value === "boolean", "true or false");
}

/**
 * Checks an option that is a size or a count, which `Infinity` lifts.
 *
 * @example checkLimitOption("inliner: bytes", bytes)
 */
export function checkLimitOption(name: string, value: number): void {
  if (value !== Number.POSITIVE_INFINITY) checkWholeOption(name, value, 0);
}

/**
 * Checks an option that is a whole number, `least` or more.
 *
 * @example checkWholeOption("retry: attempts", attempts, 1)
 */
export function checkWholeOption(name: string, value: number, least: number): void {
  checkOption(name, value, Number.isInteger(value) && value >= least, `a whole number, ${least} or more`);
}

/** Timers hold 32 bits of milliseconds, and fire at once when given more. */
const MAX_TIMER_SECONDS = 2_147_483;

/**
 * Checks an option that is a length of time: by default, one that a timer can hold.
 *
 * @example checkSecondsOption("retry: waitSeconds", waitSeconds)
 */
export function checkSecondsOption(name: string, seconds: number, most = MAX_TIMER_SECONDS): void {
  const valid = typeof seconds === "number" && seconds > 0 && seconds <= most;
  checkOption(name, seconds, valid, `a number above 0, up to ${most}`);
}

/**
 * Checks an option that is sent as a header's value.
 *
 * @example checkHeaderOption("poweredBy: name", name)
 */
export function checkHeaderOption(name: string, value: string): void {
  checkOption(name, value, typeof value === "string" && /^[ -~]+$/.test(value), "a header value in printable ASCII");
}

/**
 * Catches `use(cors(options))`, the habit from Hono and Express. Call it first in a middleware.
 *
 * @example checkApp("poweredBy", app)
 */
export function checkApp(owner: string, app: unknown): void {
  if (typeof (app as { call?: unknown } | undefined)?.call === "function") return;
  const cure = `write use(${owner}, options) or use(${owner}), not use(${owner}(…))`;
  throw new TypeError(`${owner}: the first argument is ${kindOf(app)}, not an app; ${cure}`);
}

/** Catches Rack's positional arguments, which would otherwise be ignored. */
function checkOptionsObject(owner: string, options: unknown, example: string): void {
  const valid = typeof options === "object" && options !== null && !Array.isArray(options);
  checkOption(`${owner}: the options argument`, options, valid, `an object such as ${example}`);
}

/**
 * Throws unless the options are an object with none but the given names, which catches a misspelt one.
 *
 * @example checkOptionNames("retry", options, "attempts", "waitSeconds")
 */
export function checkOptionNames<Options>(owner: string, options: Options, ...names: (keyof Options)[]): void {
  const known = names.join(", ");
  checkOptionsObject(owner, options, `{ ${known} }`);
  const unknown = Object.keys(options as object).find((name) => !names.includes(name as keyof Options));
  if (unknown !== undefined) throw new TypeError(`${owner}: there is no option ${unknown}; use { ${known} }`);
}

/** A wrong set-up that shows only at a request, such as a missing binding. Waiting won't cure it, so it is no outage. */
export class SetupError extends Error {
  override name = "SetupError";
}
