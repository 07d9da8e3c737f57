import { checkTriple, isPromise, plainText, refusalFor } from "../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../protocol/body.ts";
import { isBody, notABody } from "../protocol/bytes-reader.ts";
import { asCoded } from "../protocol/coded.ts";
import { BadRequest, inBackground, logError } from "../protocol/errors.ts";
import { allowsBody } from "../protocol/headers.ts";
import type { App, BodyExtras, MaybePromise, ResponseHeaders, Triple } from "../protocol/types.ts";
import { createEnv } from "./env.ts";
import type { Content, Exchange } from "./exchange.ts";
import { parseTarget, type Target } from "./target.ts";
import { Transfer } from "./transfer.ts";
import { DEFAULT_TEXT_TYPE, wireHeaders } from "./wire-headers.ts";

/** Gives the exchange its env. For an invalid Host it throws, and the env is only good for answering. */
export function openEnv(exchange: Exchange): void {
  const target = parseTarget(exchange.method, exchange.url(), exchange.header("host"));
  createEnv(exchange, target ?? (parseTarget("GET", "http://localhost/", undefined) as Target));
  if (!target) throw new BadRequest("the Host header is not a valid host name");
}

/** Runs an app for one exchange. It never throws, and it is synchronous when the app and the host are. */
export function respond<Sent>(app: App, exchange: Exchange<Sent>): MaybePromise<Sent> {
  let result: MaybePromise<Triple>;
  try {
    openEnv(exchange);
    result = app(exchange.env);
  } catch (error) {
    return deliverError(exchange, error);
  }
  if (!isPromise(result)) return deliver(exchange, result);
  exchange.takeTime?.();
  return Promise.resolve(result).then(
    (triple) => deliver(exchange, triple),
    (error) => deliverError(exchange, error),
  );
}

/** The answer to an uncaught error. Only a `BadRequest` says what went wrong; the rest is for the log. */
export function errorTriple(exchange: Exchange, error: unknown): Triple {
  const refusal = refusalFor(error);
  if (refusal) return refusal;
  logError(exchange.env, error);
  return plainText(500, "Internal Server Error\n");
}

function deliverError<Sent>(exchange: Exchange<Sent>, error: unknown): MaybePromise<Sent> {
  return deliver(exchange, errorTriple(exchange, error), error);
}

/** Hands a triple to the host. `error` is what the triple is an answer to, if anything. */
export function deliver<Sent>(exchange: Exchange<Sent>, triple: Triple, error?: unknown): MaybePromise<Sent> {
  let sent: MaybePromise<Sent>;
  try {
    checkTriple(triple);
    triple = asCoded(triple);
    if (triple[0] === 101) {
      if (!exchange.upgrade) throw new TypeError("a 101 response comes from webSocket()");
      const switched = exchange.upgrade(exchange, wireHeaders(triple[1]));
      discardBody(exchange.env, triple[2]);
      end(exchange, triple, error);
      return switched;
    }
    const [headers, content] = prepare(exchange, triple);
    if (content instanceof Transfer) {
      exchange.takeTime?.();
      exchange.outliveRequest();
      return exchange.send(triple[0], headers, content);
    }
    sent = exchange.send(triple[0], headers, content);
    if (content === null || (triple[2] as BodyExtras).close) discardBody(exchange.env, triple[2]);
  } catch (invalid) {
    discardBody(exchange.env, triple?.[2]);
    return deliverError(exchange, invalid);
  }
  end(exchange, triple, error);
  return sent;
}

function end(exchange: Exchange, triple: Triple, error: unknown): void {
  finish(exchange, triple, error);
  exchange.end?.();
}

/** Runs `rack.response_finished`, last callback first. */
export function finish(exchange: Exchange, triple: Triple, error?: unknown): void {
  const { env, finishedCallbacks } = exchange;
  if (!finishedCallbacks) return;
  for (const callback of finishedCallbacks.splice(0).reverse()) {
    inBackground(env, () => callback(env, triple[0], triple[1], error));
  }
}

/** Decides what is sent. It throws for a triple that can't be. */
function prepare(exchange: Exchange, triple: Triple): [ResponseHeaders, Content] {
  const status = triple[0];
  const body = triple[2];
  if (!Number.isInteger(status) || status < 200 || status > 599) {
    throw new RangeError(`a response's status is a whole number from 200 to 599, not ${JSON.stringify(status)}`);
  }
  let headers = wireHeaders(triple[1]);
  // An empty type says that the content has none, and is to get no default.
  const untyped = headers["content-type"] === "";
  if (untyped) headers = without(headers, "content-type");
  if (!allowsBody(status)) return [without(headers, "content-length"), null];
  if (!isBody(body)) throw notABody(body);

  const held = bufferedBody(body) ?? (body instanceof Blob && !exchange.awaitsEnd(body) ? body : undefined);
  if (headers["content-type"] === undefined && !untyped && bodySize(body) !== 0) {
    // Left to the runtimes, the default would differ between them.
    const type = (body as BodyExtras).type || (typeof held === "string" && DEFAULT_TEXT_TYPE);
    headers = { ...headers, "content-type": type || "application/octet-stream" };
  }
  if (held !== undefined && exchange.method !== "HEAD") {
    // The runtime counts the bytes itself. A count that the app got wrong would cut the response or hang the client.
    // Deno does not count a Blob.
    if (headers["content-length"] !== undefined || held instanceof Blob) {
      headers = { ...headers, "content-length": String(bodySize(held)) };
    }
    return [headers, held];
  }

  const length = declaredLength(headers) ?? bodySize(body);
  if (length !== undefined) headers = { ...headers, "content-length": String(length) };
  if (exchange.method === "HEAD") return [headers, null];
  return [headers, new Transfer(exchange.env, body, length, (error) => end(exchange, triple, error))];
}

function without(headers: ResponseHeaders, name: string): ResponseHeaders {
  const { [name]: _value, ...rest } = headers;
  return rest;
}

function declaredLength(headers: ResponseHeaders): number | undefined {
  const value = headers["content-length"] as string | undefined;
  if (value === undefined) return undefined;
  if (/^\d{1,15}$/.test(value)) return Number(value);
  throw new TypeError(`content-length is a number of bytes, not ${JSON.stringify(value)}`);
}
