/** A breach of the protocol, found by `lint`. The message says what to change. */
export class LintError extends Error {
  override name = "LintError";
}

export function check(condition: unknown, message: string): asserts condition {
  if (!condition) throw new LintError(message);
}
