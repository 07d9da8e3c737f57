import { byteLength } from "../protocol/bytes.ts";
import { decodeFormComponent, decodeUnsplit, encodeFormComponent } from "./form-encoding.ts";
import { checkLimitNames, DEFAULT_LIMITS, type LimitsOptions, overLimit } from "./limits.ts";
import { getOwn, isPlainObject, setOwn } from "./own.ts";
import { addParam, type Params, withIndexArrays } from "./params.ts";

/** The limits that apply to a query, with the defaults of `limits`. */
export type QueryOptions = Pick<LimitsOptions, "bodyBytes" | "params" | "depth" | "indexArrays">;

/** A value that can be written in a query. `null` is a name without `=`; `undefined` is left out. */
export type QueryValue = string | number | bigint | boolean | Date | null | undefined;

type Decode = (component: string) => string;

/** Values, arrays and objects, nested to any depth. */
export type Nested<Leaf> = Leaf | readonly Nested<Leaf>[] | { readonly [name: string]: Nested<Leaf> };

/**
 * Parses a query without nesting. A repeated name gives an array.
 *
 * @example parseQuery("tag=a&tag=b&q=x+y") // { tag: ["a", "b"], q: "x y" }
 */
export function parseQuery(
  query: string | undefined,
  options: QueryOptions = DEFAULT_LIMITS,
): Record<string, string | null | (string | null)[]> {
  checkLimitNames("parseQuery", options);
  const params: ReturnType<typeof parseQuery> = {};
  eachPair(checkSize(query, options), options, undefined, (name, value) => {
    const earlier = getOwn(params, name);
    if (Array.isArray(earlier)) earlier.push(value);
    else setOwn(params, name, earlier == null ? value : [earlier, value]);
  });
  return params;
}

/**
 * Parses a query into nested objects and arrays, as Rack does. The last of a repeated name wins.
 * Throws `BadRequest` past a limit, or when two names disagree on a type.
 *
 * @example parseNestedQuery("user[name]=Ana&user[tags][]=x") // { user: { name: "Ana", tags: ["x"] } }
 */
export function parseNestedQuery(query: string | undefined, options: QueryOptions = DEFAULT_LIMITS): Params {
  checkLimitNames("parseNestedQuery", options);
  const params: Params = {};
  const depth = options.depth ?? DEFAULT_LIMITS.depth;
  eachPair(checkSize(query, options), options, undefined, (name, value) => addParam(params, name, value, depth));
  return options.indexArrays ? withIndexArrays(params) : params;
}

function checkSize(query: string | undefined, { bodyBytes = DEFAULT_LIMITS.bodyBytes }: QueryOptions): string {
  // A UTF-16 unit is at most three bytes, so a short query needs no counting.
  if (query && query.length * 3 > bodyBytes && byteLength(query) > bodyBytes) {
    throw overLimit(`the query is over ${bodyBytes} bytes`, "bodyBytes");
  }
  return query ?? "";
}

const unchanged: Decode = (component) => component;

/** Visits each name and value of a query or form, which is in UTF-8 unless `inCharset` decodes it. */
export function eachPair(
  encoded: string,
  { params = DEFAULT_LIMITS.params }: QueryOptions,
  inCharset: Decode | undefined,
  visit: (name: string, value: string | null) => void,
): void {
  const decoded = inCharset ? undefined : decodeUnsplit(encoded);
  const query = decoded ?? encoded;
  const decode = decoded === undefined ? (inCharset ?? decodeFormComponent) : unchanged;
  for (let start = 0, count = 1; start < query.length; count++) {
    if (count > params) throw overLimit(`there are over ${params} parameters`, "params");
    const ampersand = query.indexOf("&", start);
    const end = ampersand < 0 ? query.length : ampersand;
    const pair = query.slice(start, end);
    const equals = pair.indexOf("=");
    if (equals >= 0) visit(decode(pair.slice(0, equals)), decode(pair.slice(equals + 1)));
    else if (pair !== "") visit(decode(pair), null);
    start = end + 1;
    while (query[start] === " ") start++;
  }
}

/**
 * Writes a query without nesting. An array repeats its name.
 *
 * @example buildQuery({ tag: ["a", "b"], q: "x y" }) // "tag=a&tag=b&q=x+y"
 */
export function buildQuery(params: Readonly<Record<string, QueryValue | readonly QueryValue[]>>): string {
  const pairs = Object.entries(params).flatMap(([name, values]) =>
    [values].flat().map((value): [string, QueryValue] => [name, value]),
  );
  return joinPairs(pairs);
}

/**
 * Writes nested objects and arrays as `parseNestedQuery` reads them. Empty ones are left out.
 *
 * @example buildNestedQuery({ user: { tags: ["x"] } }) // "user%5Btags%5D%5B%5D=x"
 */
export function buildNestedQuery(params: Readonly<Record<string, Nested<QueryValue>>>): string {
  return joinPairs(flattenParams(params));
}

/** Each leaf of nested parameters, under its bracketed name. */
export function flattenParams<Leaf>(params: Readonly<Record<string, Nested<Leaf>>>): [string, Leaf][] {
  const flatten = (name: string, value: unknown): [string, Leaf][] => {
    if (Array.isArray(value)) return value.flatMap((item) => flatten(`${name}[]`, item));
    if (!isPlainObject(value)) return [[name, value as Leaf]];
    return Object.entries(value).flatMap(([key, item]) => flatten(`${name}[${key}]`, item));
  };
  return Object.entries(params).flatMap(([name, value]) => flatten(name, value));
}

/** A value as the text of a field. */
export function fieldText(name: string, value: NonNullable<QueryValue>): string {
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object") return String(value);
  throw new TypeError(`parameter "${name}" is an object; a query holds strings, numbers, booleans and dates`);
}

function joinPairs(pairs: [string, QueryValue][]): string {
  return pairs
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => {
      const encoded = encodeFormComponent(name);
      return value == null ? encoded : `${encoded}=${encodeFormComponent(fieldText(name, value))}`;
    })
    .join("&");
}
