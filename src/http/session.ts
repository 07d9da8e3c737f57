/** A message for a later page, such as the one after a redirect. */
export interface FlashMessage {
  kind: string;
  message: string;
}

/**
 * One visitor's session, `env["rack.session"]`. Values are JSON. Changes are saved when the app returns its triple,
 * those made inside a stored object included.
 *
 * @example
 * const session = env["rack.session"];
 * session.set("visits", (session.get<number>("visits") ?? 0) + 1);
 */
export interface Session {
  /** `Value` is your claim about what was stored; it is not checked. */
  get<Value = unknown>(key: string): Value | undefined;
  /** Throws for what JSON would lose, such as a Map. `undefined` deletes the key. */
  set(key: string, value: unknown): void;
  delete(key: string): void;
  /** Removes every value and flash message. */
  clear(): void;
  /** The values, in a new object. */
  toObject(): Record<string, unknown>;
  /** Keeps the values, under a new id and with a new CSRF secret. Call it at login. */
  regenerate(): void;
  /** Ends the session. Whatever is set afterwards starts another. Call it at logout. */
  destroy(): void;
  /** Keeps a message until `takeFlash` is called. */
  flash(kind: string, message: string): void;
  /** Removes the waiting messages and returns them, oldest first. */
  takeFlash(): FlashMessage[];
}

/** Where `csrf` keeps its secret in the session, and so what `regenerate` removes. */
export const CSRF_SECRET_KEY = "_csrf";

/**
 * Under this key, a session without a CSRF secret offers `csrf` a text to make one from. Only the holder of the cookie
 * knows that text, and requests that overlap get the same one, so their forms all work whichever is saved last.
 */
export const CSRF_SEED = /* @__PURE__ */ Symbol("CSRF seed");
