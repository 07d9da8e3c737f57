import { baseUrl } from "../../http/client.ts";
import { parseCookies } from "../../http/cookies.ts";
import { flattenParams } from "../../http/query.ts";
import { hasForm, readForm } from "../../http/request-body.ts";
import { kindOf } from "../../protocol/bytes.ts";
import { onWorkers } from "../../protocol/runtime.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";
import { MASK, type Secrets } from "./secrets.ts";

export type Row = [name: string, value: string];

/** A request with its secrets masked. */
export interface RequestReport {
  line: string;
  tables: Record<string, Row[]>;
}

const MAX_FORM_BYTES = 65_536;
const HEADER_KEY = /^(?:HTTP_|CONTENT_(?:TYPE|LENGTH)$)/;

/** The fields of a small form. One that is malformed, or that the app streamed away, has none. */
export function formRows(env: Env, secrets: Secrets): MaybePromise<Row[]> {
  const size = Number(env.CONTENT_LENGTH);
  if (!(size > 0 && size <= MAX_FORM_BYTES && hasForm(env))) return [];
  const row = ([name, value]: [string, string | File | null]): Row => [
    name,
    value instanceof File ? `${value.name} (${value.size} bytes)` : secrets.value(name, value ?? ""),
  ];
  return readForm(env)
    .then((form) => flattenParams<string | File | null>(form).map(row))
    .catch(() => []);
}

export function describeRequest(env: Env, form: Row[], secrets: Secrets): RequestReport {
  const headers: Row[] = [];
  const others: Row[] = [];
  for (const key of Object.keys(env).sort()) {
    if (env[key] === undefined) continue;
    if (!HEADER_KEY.test(key)) others.push([key, describeValue(key, env[key], secrets)]);
    else {
      const name = key
        .replace(/^HTTP_/, "")
        .toLowerCase()
        .replaceAll("_", "-");
      headers.push([name, describeValue(name, env[key], secrets)]);
    }
  }
  const query = env.QUERY_STRING ? `?${secrets.url(env.QUERY_STRING)}` : "";
  return {
    line: `${env.REQUEST_METHOD} ${baseUrl(env)}${secrets.url(env.SCRIPT_NAME + env.PATH_INFO)}${query}`,
    tables: {
      Query: Array.from(new URLSearchParams(env.QUERY_STRING), ([name, value]) => [name, secrets.value(name, value)]),
      Form: form,
      Headers: headers,
      Cookies: Object.entries(parseCookies(env.HTTP_COOKIE)).map(([name, value]) =>
        // A cookie without "=" is all value.
        value === null ? [secrets.hide(name), ""] : [name, secrets.hide(value)],
      ),
      // Descriptors, because some hosts' getters throw.
      Bindings: Object.entries(Object.getOwnPropertyDescriptors(env["fetch.bindings"] ?? {}))
        .filter(([name, { value }]) => secrets.isSecretName(name) || !isProcessVariable(name, value))
        .map(([name, { value }]) => [name, secrets.hide(value)]),
      Environment: others,
    },
  };
}

/** Under `rackup` the whole environment is among the bindings, and masking `PWD` or `HOME` would garble every frame. */
function isProcessVariable(name: string, value: unknown): boolean {
  try {
    return !onWorkers && typeof value === "string" && process.env[name] === value;
  } catch {
    // Deno may lack the permission.
    return false;
  }
}

/** An object is named and never opened: there is no telling what it holds. */
function describeValue(name: string, value: unknown, secrets: Secrets): string {
  if (Object(value) !== value) return secrets.value(name, String(value));
  return secrets.isSecretName(name) ? MASK : `[${kindOf(value)}]`;
}
