import { isPlainObject } from "../http/own.ts";
import { kindOf } from "../protocol/bytes.ts";
import { describeError, escapeControls, inBackground } from "../protocol/errors.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";
import { forJson, JSON_LOG_KEY, logJson } from "./shared/log-json.ts";

/** How severe an entry is. */
export type LogLevel = "debug" | "info" | "warn" | "error" | "fatal";

/** The app's log, `env["rack.logger"]`. Each method takes any values: text, objects, errors. */
export type Logger = Readonly<Record<LogLevel, (...values: unknown[]) => void>>;

/** Options of `logger`. */
export interface LoggerOptions {
  /** The least severe level that is written. Default: `info`. */
  level?: LogLevel;
  /** A line of text, or one JSON object a line, with the request id. Default: `text`. */
  format?: "text" | "json";
  /** Takes each entry, which has no final line feed. Default: writes to `rack.errors`. */
  write?: (entry: string) => unknown;
}

const LEVELS: readonly LogLevel[] = ["debug", "info", "warn", "error", "fatal"];

/**
 * Provides `env["rack.logger"]`. Objects are written as JSON, errors with their stack, and control characters escaped.
 *
 * @example
 * builder.use(logger, { level: "debug" }).run((env) => {
 *   env["rack.logger"].info("listing", { page: 2 }); // 2026-03-01T12:00:00.000Z INFO listing {"page":2}
 *   return [200, {}, []];
 * });
 */
export function logger(app: App<{ "rack.logger": Logger }>, options: LoggerOptions = {}): App {
  checkApp("logger", app);
  checkOptionNames("logger", options, "level", "format", "write");
  const { level: least = "info", format = "text", write } = options;
  checkOption("logger: format", format, format === "text" || format === "json", '"text" or "json"');
  checkOption("logger: level", least, LEVELS.includes(least), `one of ${LEVELS.join(", ")}`);
  checkOption("logger: write", write, write === undefined || typeof write === "function", "a function of an entry");
  const written = LEVELS.slice(LEVELS.indexOf(least));

  return (env) => {
    const at =
      (level: LogLevel) =>
      (...values: unknown[]): void => {
        if (!written.includes(level)) return;
        const entry = format === "json" ? jsonEntry(level, values, env) : textEntry(level, values);
        inBackground(env, () => (write ? write(entry) : env["rack.errors"].puts(entry)));
      };
    const log: Logger = {
      debug: at("debug"),
      info: at("info"),
      warn: at("warn"),
      error: at("error"),
      fatal: at("fatal"),
    };
    env["rack.logger"] = log;
    if (format === "json") env[JSON_LOG_KEY] = true;
    return app(env as Env & { "rack.logger": Logger });
  };
}
logger.provides = ["rack.logger"];

function textEntry(level: LogLevel, values: unknown[]): string {
  return `${new Date().toISOString()} ${level.toUpperCase()} ${values.map(describe).join(" ")}`;
}

/** Objects give their fields, and an error the field `error`. What can't be a field stays in the message. */
function jsonEntry(level: LogLevel, values: unknown[], env: Env): string {
  let entry = { time: new Date().toISOString(), level, message: "", requestId: env["rack.request_id"] };
  const words: string[] = [];
  for (const value of values) {
    const fields = fieldsOf(value);
    if (fields && !Object.keys(fields).some((name) => Object.hasOwn(entry, name))) entry = { ...entry, ...fields };
    else words.push(typeof value === "string" ? value : describe(value));
  }
  return logJson({ ...entry, message: words.join(" ") });
}

function fieldsOf(value: unknown): object | undefined {
  if (value instanceof Error) return { error: value };
  if (!isPlainObject(value)) return undefined;
  try {
    const fields: unknown = JSON.parse(logJson(value));
    return isPlainObject(fields) ? fields : undefined;
  } catch {
    return undefined;
  }
}

function describe(value: unknown): string {
  if (typeof value !== "object" || value instanceof Error) return describeError(value);
  try {
    return escapeControls(String(JSON.stringify(value, forJson)));
  } catch {
    return `[${kindOf(value)} that JSON can't hold]`;
  }
}
