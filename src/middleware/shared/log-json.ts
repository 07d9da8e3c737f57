import { describeError } from "../../protocol/errors.ts";

/** Set by a logger that writes JSON, so that `errorHandler` does too. */
export const JSON_LOG_KEY = "rack.log_json";

/** JSON itself leaves these controls, line separators and direction overrides raw. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** A value as one line of JSON that can't steer a terminal. It throws for a circular one. */
export function logJson(value: unknown): string {
  return JSON.stringify(value, forJson).replace(
    UNSAFE,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** JSON alone writes `{}` for an error, a Map or a Set, and refuses a BigInt. */
export function forJson(_key: string, value: unknown): unknown {
  if (value instanceof Error || typeof value === "bigint") return describeError(value);
  return value instanceof Map || value instanceof Set ? [...value] : value;
}
