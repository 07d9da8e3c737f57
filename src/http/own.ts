/** A key's value, ignoring what objects inherit, such as `constructor`. */
export function getOwn<T>(object: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** `object[key] = value`, for a key that the client chose. */
export function setOwn<T>(object: Record<string, T>, key: string, value: T): void {
  const first = key.charCodeAt(0);
  // Assigning to __proto__ would change the prototype. Assigning to "1000" makes engines reserve 1,000 slots, unless
  // the object has held a read-only index, after which they keep a sparse table.
  if (key === "__proto__" || (first >= 49 && first <= 57 && key.length > 1)) {
    Object.defineProperty(object, key, { value, enumerable: true, configurable: true, writable: false });
    Object.defineProperty(object, key, { writable: true });
  } else {
    object[key] = value;
  }
}

/** True of `{}`, also from another realm, and not of an array or a File. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}
