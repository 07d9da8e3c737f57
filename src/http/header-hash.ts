import type { ResponseHeaders } from "../protocol/types.ts";

/** One header's value, or a value for each of its lines. */
export type HeaderValues = string | readonly string[];

/** Headers as a plain object, or as pairs: a `HeaderHash`, a Fetch `Headers`, an array. */
export type HeaderHashInit =
  Readonly<Record<string, HeaderValues | undefined>> | Iterable<readonly [string, HeaderValues]>;

/**
 * A Map of headers that ignores the case of names and holds several values under one. `toObject()` gives the headers
 * of a triple.
 *
 * @example new HeaderHash({ "Set-Cookie": "a=1" }).append("set-cookie", "b=2").get("SET-COOKIE") // ["a=1", "b=2"]
 */
export class HeaderHash extends Map<string, string | string[]> {
  constructor(headers: HeaderHashInit = {}) {
    super();
    if (Symbol.iterator in headers) {
      for (const [name, value] of headers) this.append(name, value);
      return;
    }
    for (const [name, value] of Object.entries(headers)) {
      if (value === undefined) continue;
      // As in a triple, the later of two spellings wins, except that cookies add up.
      if (name.toLowerCase() === "set-cookie") this.append(name, value);
      else this.set(name, value);
    }
  }

  override get(name: string): string | string[] | undefined {
    return super.get(name.toLowerCase());
  }

  override has(name: string): boolean {
    return super.has(name.toLowerCase());
  }

  override set(name: string, value: HeaderValues): this {
    return super.set(name.toLowerCase(), typeof value === "object" ? [...value] : value);
  }

  override delete(name: string): boolean {
    return super.delete(name.toLowerCase());
  }

  /** Adds to the values that the header has. */
  append(name: string, value: HeaderValues): this {
    return this.set(name, this.has(name) ? this.getAll(name).concat(value) : value);
  }

  /** Every value of a header: none, one or several. */
  getAll(name: string): string[] {
    return [this.get(name) ?? []].flat();
  }

  /** A plain copy, with lower-case names. */
  toObject(): ResponseHeaders {
    return Object.fromEntries(Array.from(this, ([name, value]) => [name, Array.isArray(value) ? [...value] : value]));
  }

  toJSON(): ResponseHeaders {
    return this.toObject();
  }
}
