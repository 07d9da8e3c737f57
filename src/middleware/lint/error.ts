/** A breach of the protocol, found by `lint`. The message says what to change. */
export class LintError extends Error {
  override name = "LintError";
}

export function check(condition: unknown, message: string): asserts condition {
  if (!condition) throw new LintError(message);
}

export function checkMethods(value: unknown, name: string, methods: readonly string[]): void {
  for (const method of methods) {
    check(typeof (value as Record<string, unknown> | null)?.[method] === "function", `${name} must have ${method}()`);
  }
}
