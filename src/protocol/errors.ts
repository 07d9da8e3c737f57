import type { Env, ErrorStream } from "./types.ts";

/**
 * Bad input from the client. It is answered with `status` and the message, and is not logged.
 *
 * @example throw new BadRequest("the avatar is over 2 MB", 413)
 */
export class BadRequest extends Error {
  override name = "BadRequest";
  declare readonly status: number;

  constructor(message: string, status = 400, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
  }
}

/** Why a body was stopped before its end. Nobody is at fault, so it is not logged. */
export class BodyClosed extends Error {
  override name = "BodyClosed";
}

export const consoleErrors: ErrorStream = {
  puts: (message) => console.error(message),
  write: (text) => console.error(text.replace(/\n$/, "")),
  flush() {},
};

/** Writes control characters as escapes, so that a client's text can't forge a log line or steer a terminal. */
export function escapeControls(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

const MAX_CAUSES = 8;

/** An error with its stack and causes, as text for a log. */
export function describeError(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return escapeControls(typeof error === "object" ? tryJson(error) : String(error));
  // Engines differ on whether a stack starts with the message, and a message may quote the client.
  const frames =
    String(error.stack)
      .replace(error.message, "")
      .match(/^\s+at .*/gm) ?? [];
  const text = [`${error.name}: ${error.message}`, ...frames].map(escapeControls).join("\n");
  if (error.cause === undefined || depth === MAX_CAUSES) return text;
  return `${text}\nCaused by ${describeError(error.cause, depth + 1)}`;
}

function tryJson(value: unknown): string {
  try {
    return String(JSON.stringify(value));
  } catch {
    return "an object that is not an Error";
  }
}

export function logError(env: Env, error: unknown): void {
  const errors = env["rack.errors"] ?? consoleErrors;
  errors.puts(describeError(error));
  errors.flush();
}

/** Runs clean-up that must neither delay nor break the response: a failure, now or later, is logged. */
export function inBackground(env: Env, work: () => unknown): void {
  try {
    const result = work();
    if (!(result instanceof Promise)) return;
    const logged = result.catch((error) => logError(env, error));
    env["fetch.wait_until"]?.(logged);
  } catch (error) {
    logError(env, error);
  }
}
