import { buildMultipart } from "../http/multipart/generate.ts";
import { buildQuery, fieldText, flattenParams, type Nested, type QueryValue } from "../http/query.ts";
import type { Body } from "../protocol/types.ts";

/** Nested values and files, pairs such as a `FormData` or `URLSearchParams`, or text that is already encoded. */
export type MockParams =
  string | Readonly<Record<string, Nested<QueryValue | Blob>>> | Iterable<readonly [string, QueryValue | Blob]>;

type Field = QueryValue | Blob;

function fieldsOf(params: Exclude<MockParams, string>): (readonly [string, Field])[] {
  const fields = Symbol.iterator in params ? [...params] : flattenParams<Field>(params);
  return fields.filter(([, value]) => value !== undefined);
}

function urlEncode(fields: (readonly [string, Field])[]): string {
  const pairs = fields.map(([name, value]) => {
    if (value instanceof Blob)
      throw new TypeError(`params: "${name}" is a file; send it with POST, and no body option`);
    return buildQuery({ [name]: value });
  });
  return pairs.join("&");
}

/** The URL with parameters added before those that it has, so that its own win, as in Rack. */
export function withQuery(url: string, params: MockParams): string {
  const [, path = "", own] = /^([^?#]*)(?:\?([^#]*))?/.exec(url) ?? [];
  const query = [typeof params === "string" ? params : urlEncode(fieldsOf(params)), own].filter(Boolean).join("&");
  return query ? `${path}?${query}` : path;
}

/** A form's body: multipart if it holds a file or is a `FormData`, else URL-encoded. */
export function buildForm(params: MockParams): { contentType: string; body: Body } {
  const contentType = "application/x-www-form-urlencoded";
  if (typeof params === "string") return { contentType, body: params };
  const fields = fieldsOf(params);
  if (!(params instanceof FormData || fields.some(([, value]) => value instanceof Blob))) {
    return { contentType, body: urlEncode(fields) };
  }
  return buildMultipart(
    fields.map(([name, value]) => [name, value instanceof Blob ? value : fieldText(name, value ?? "")]),
  );
}
