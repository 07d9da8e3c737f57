import { isPlainObject } from "../../http/own.ts";
import { isBody, notABody } from "../../protocol/body-reader.ts";
import { kindOf } from "../../protocol/bytes.ts";
import { CONTROL, TOKEN } from "../../protocol/headers.ts";
import type { BodyExtras, Env, Triple } from "../../protocol/types.ts";
import { check, LintError } from "./error.ts";

export function checkResponse(env: Env, response: Triple): void {
  check(Array.isArray(response), `an app must return [status, headers, body], not ${kindOf(response)}`);
  check(response.length === 3, `an app must return [status, headers, body], not ${response.length} items`);
  const [status, headers, body] = response;
  check(
    Number.isInteger(status) && (status === 101 || (status >= 200 && status <= 599)),
    `status must be a whole number from 200 to 599, or 101 from webSocket(), not ${JSON.stringify(status)}`,
  );
  check(isPlainObject(headers), `headers must be a plain object, not ${kindOf(headers)}`);

  for (const [name, value] of Object.entries(headers)) checkHeader(name, value);
  if (status < 200 || status === 204 || status === 304) {
    for (const name of ["content-type", "content-length"]) {
      check(!(name in headers), `a ${status} response has no content, so it must not have ${name}`);
    }
  }
  const length = headers["content-length"];
  check(length === undefined || /^\d+$/.test(String(length)), `content-length must be digits, not "${length}"`);
  const protocol = headers["rack.protocol"];
  const offered = (env["rack.protocol"] ?? []) as unknown[];
  check(protocol === undefined || offered.includes(protocol), 'rack.protocol must be one of env["rack.protocol"]');
  check(!("rack.hijack" in headers), "rack.hijack does not exist on Fetch; use a streaming body or webSocket()");

  if (!isBody(body)) throw new LintError(notABody(body).message);
  const { close, toPath } = body as BodyExtras;
  check(close === undefined || typeof close === "function", "a body's close must be a function");
  const path: unknown = toPath?.call(body);
  check(path == null || typeof path === "string", "a body's toPath() must give a string or undefined");
}

function checkHeader(name: string, value: unknown): void {
  check(TOKEN.test(name), `header name ${JSON.stringify(name)} must be a token: no spaces, colons or brackets`);
  check(name === name.toLowerCase(), `header name "${name}" must be in lower case: "${name.toLowerCase()}"`);
  check(name !== "status", 'headers must not have "status"; it is the first item of the triple');
  if (name.startsWith("rack.")) return;
  for (const item of Array.isArray(value) ? value : [value]) {
    check(typeof item === "string", `header ${name} must be a string or an array of strings, not ${kindOf(item)}`);
    const cure = "give several values as an array, or use legacyHeaders";
    check(!/[\0\r\n]/.test(item), `header ${name} must not hold CR, LF or NUL; ${cure}`);
    check(!CONTROL.test(item), `header ${name} must not hold a control character; escape or remove it`);
  }
}
