import type { Context } from "hono";
import type { FetchExchange } from "../../src/fetch/fetch-exchange.ts";
import { withEnv } from "../../src/fetch/from-fetch.ts";
import { hostArgument } from "../../src/fetch/host-arguments.ts";
import { mayHaveBody } from "../../src/fetch/request-body.ts";
import { requestFromEnv } from "../../src/fetch/request-from-env.ts";
import { openEnv } from "../../src/fetch/respond.ts";
import { headersToRecord } from "../../src/fetch/triple-from-response.ts";
import { chain } from "../../src/protocol/app.ts";
import { headerOfKey } from "../../src/protocol/env-keys.ts";
import { BadRequest } from "../../src/protocol/errors.ts";
import { addVary, appendHeader } from "../../src/protocol/headers.ts";
import { createInput, PullInput } from "../../src/protocol/input.ts";
import { percentEncode } from "../../src/protocol/path.ts";
import type { Env, MaybePromise, Triple } from "../../src/protocol/types.ts";

// One request may cross between Hono and Rack several times. These functions carry its state over.

/** Keys that belong to one crossing, as do those of headers. */
const NOT_INHERITED = [
  "REQUEST_METHOD",
  "SCRIPT_NAME",
  "PATH_INFO",
  "QUERY_STRING",
  "rack.input",
  "rack.response_finished",
  "fetch.request",
  "fetch.upgrade",
  "fetch.wait_until",
  "hono.next",
];

/** Hono to Rack: the env for `c`, with what earlier Rack layers have left in theirs. */
export function enterRack(c: Context, exchange: FetchExchange): MaybePromise<Env> {
  openEnv(exchange);
  const { env } = exchange;
  for (const [key, value] of Object.entries(c.get("rack.env") ?? {})) {
    if (!headerOfKey(key) && !NOT_INHERITED.includes(key)) env[key] = value;
  }
  env["hono.context"] = c;
  return chain(takeBodyBack(c, env), () => env);
}

/** A body that Hono has read lives on in its cache. */
export function takeBodyBack(c: Context, env: Env): MaybePromise<void> {
  const [first] = Object.keys(c.req.bodyCache);
  if (!first || !mayHaveBody(env.REQUEST_METHOD)) return;
  // Hono 4 keeps only what it made of the bytes. From a form, it would make others that don't fit the content type.
  if (first === "formData" || first === "parsedBody") return takeFormBack(c, env);
  async function* cached(): AsyncGenerator<Uint8Array> {
    yield new Uint8Array(await c.req.arrayBuffer());
  }
  // Only bytes that were kept as such are sure to have the declared length.
  const byteLength = first === "arrayBuffer" && env.CONTENT_LENGTH ? Number(env.CONTENT_LENGTH) : undefined;
  env["rack.input"] = createInput(Object.assign(cached(), { byteLength }));
}

async function takeFormBack(c: Context, env: Env): Promise<void> {
  const form = await c.req
    .formData()
    .catch((cause: unknown) => new BadRequest("the form is malformed", 400, { cause }));
  if (form instanceof BadRequest) {
    env["rack.input"] = new PullInput(() => Promise.reject(form));
    return;
  }
  const boundary = /^\s*multipart\//i.test(env.CONTENT_TYPE ?? "") && crypto.randomUUID();
  const content = new Blob(boundary ? multipartOf(form, boundary) : [String(new URLSearchParams(form as never))]);
  env.CONTENT_TYPE = boundary ? `multipart/form-data; boundary=${boundary}` : "application/x-www-form-urlencoded";
  env.CONTENT_LENGTH = String(content.size);
  env["rack.input"] = createInput(content);
}

/** A Response would do this too, but it rewrites the line breaks in each value. */
function multipartOf(form: FormData, boundary: string): BlobPart[] {
  const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, percentEncode)}"`;
  const describe = ({ name, type }: File): string =>
    `; filename=${quoted(name)}\r\ncontent-type: ${type || "application/octet-stream"}`;
  const parts = [...form].flatMap(([name, value]) => {
    const file = typeof value === "string" ? "" : describe(value);
    return [`--${boundary}\r\ncontent-disposition: form-data; name=${quoted(name)}${file}\r\n\r\n`, value, "\r\n"];
  });
  return [...parts, `--${boundary}--\r\n`];
}

/** Rack to Hono: lets Hono's next handler see the request as it stands in the env. */
export function leaveRack(c: Context, env: Env): void {
  const request = withEnv(requestFromEnv(env, env.SCRIPT_NAME + env.PATH_INFO), env);
  c.req.raw = request;
  c.env = hostArgument(env, request, c.env);
}

/** Adds the headers that Hono middleware has set so far. The triple's own win, but cookies and `vary` add up. */
export function addHonoHeaders(c: Context, [, headers]: Triple): void {
  for (const [name, value] of Object.entries(headersToRecord(c.res.headers))) {
    if (name === "set-cookie") headers[name] = [value, headers[name] ?? []].flat();
    else if (name === "vary") addVary(headers, ...String(value).split(/\s*,\s*/));
    else if (!Object.hasOwn(headers, name)) appendHeader(headers, name, value);
  }
}

/** Hono's setter merges the old headers over the new, dropping cookies, unless it is cleared first. */
export function setResponse(c: Context, response: Response): Response {
  c.res = undefined;
  c.res = response;
  return response;
}
