import { isPlainObject } from "../../http/own.ts";
import { bodySize, bufferedBody, closeBody, stopThenClose } from "../../protocol/body.ts";
import { byteLength, kindOf } from "../../protocol/bytes.ts";
import { type ChunkSource, chunksOf, isBody, notABody } from "../../protocol/bytes-reader.ts";
import { CODED, codedBehind } from "../../protocol/coded.ts";
import { logError } from "../../protocol/errors.ts";
import { allowsBody, CONTROL, TOKEN } from "../../protocol/headers.ts";
import { NATIVE, nativeOf, type Sending } from "../../protocol/native.ts";
import type { Body, BodyExtras, Chunk, Env, MaybePromise, Triple } from "../../protocol/types.ts";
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

function checkChunk(chunk: unknown): asserts chunk is Chunk {
  const valid = typeof chunk === "string" || chunk instanceof Uint8Array;
  check(valid, `a body must yield strings or Uint8Arrays, not ${kindOf(chunk)}`);
}

/** The same body, watched: what it yields, and that it is read at most once and closed exactly once. */
export function checkedBody(env: Env, [status, headers, body]: Triple): Body {
  const extras = body as BodyExtras;
  // A HEAD response declares the length of a body that it may leave out.
  const counted = allowsBody(status) && env.REQUEST_METHOD !== "HEAD";
  const declared = counted && "content-length" in headers ? Number(headers["content-length"]) : undefined;
  const checkLength = (size: number, ended: boolean): void => {
    if (declared === undefined || (ended ? size === declared : size <= declared)) return;
    throw new LintError(`content-length is ${declared}, but the body has ${size} bytes; count bytes, not characters`);
  };

  if (Array.isArray(body)) for (const chunk of body) checkChunk(chunk);
  const content = bufferedBody(body);
  if (content !== undefined) checkLength(byteLength(content), true);

  let source: ChunkSource | undefined;
  let closed = false;
  const close = (): MaybePromise<void> => {
    check(!closed, "a body must be closed only once; whoever reads or discards it closes it");
    closed = true;
    return source ? stopThenClose(body, () => source?.return?.()) : closeBody(body);
  };
  if (extras.close || content === undefined) {
    env["rack.response_finished"]?.push(() =>
      // A layer's own close() may take a turn before it closes this body.
      new Promise((resolve) => setTimeout(resolve)).then(() => {
        const cure = "a layer that replaces a body calls closeBody(), or wraps it with transformBody()";
        if (!closed) logError(env, new LintError(`a body was never closed; ${cure}`));
      }),
    );
  }

  const shared = { close, toPath: extras.toPath?.bind(body), byteLength: extras.byteLength, type: extras.type };
  if (content !== undefined) return Object.assign(content.length > 0 ? [content] : [], shared);
  return {
    ...shared,
    byteLength: bodySize(body),
    [CODED]: codedBehind(body, (coded) => {
      // The coded body is watched in this one's place.
      closed = true;
      return checkedBody(env, coded);
    }),
    [NATIVE]: (sending: Sending) => (source ? undefined : nativeOf(body, sending)),
    [Symbol.asyncIterator](): AsyncIterator<Chunk> {
      check(!closed, "a body must not be read after it is closed");
      check(!source, "a body must be read only once");
      const chunks = chunksOf(body);
      source = chunks;
      let size = 0;
      return {
        async next() {
          const { done, value } = await chunks.next();
          if (!done) checkChunk(value);
          size += done ? 0 : byteLength(value as Chunk);
          if (!closed) checkLength(size, done === true);
          return done ? { done, value: undefined } : { value: value as Chunk };
        },
      };
    },
  } as Body;
}
