import { ignoreIfAsync } from "../builder/layer.ts";
import { clientIp } from "../http/client.ts";
import { sentMethod } from "../http/replay.ts";
import { chain, ensure, givingOwn, owning } from "../protocol/app.ts";
import { bodySize } from "../protocol/body.ts";
import { BodyReader } from "../protocol/body-reader.ts";
import { isBody } from "../protocol/bytes-reader.ts";
import { CODED, codedBehind } from "../protocol/coded.ts";
import { BodyClosed, inBackground, logError } from "../protocol/errors.ts";
import { allowsBody } from "../protocol/headers.ts";
import { NATIVE, type Sending } from "../protocol/native.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import { percentEncode } from "../protocol/path.ts";
import { REFUSAL_KEY, type Refusal } from "../protocol/refusal.ts";
import type { App, Body, BodyExtras, Env, Triple } from "../protocol/types.ts";
import { keepBlobType } from "./shared/held-body.ts";
import { JSON_LOG_KEY, logJson } from "./shared/log-json.ts";

/** Options of `commonLogger`. */
export interface CommonLoggerOptions {
  /** Apache's Common Log Format, or one JSON object a line. Default: `common`. */
  format?: "common" | "json";
  /** Takes each line, which has no line feed. A promise is waited for in the background. Default: writes to `rack.errors`. */
  write?: (line: string) => unknown;
  /** More fields for the `json` format. It is called once the app has answered or failed. Default: none. */
  fields?: (env: Env) => Record<string, unknown> | undefined;
}

/** One request, as an access log tells it. */
interface Visit {
  /** When it arrived, in milliseconds since 1970. */
  time: number;
  ip: string | undefined;
  user: string | undefined;
  method: string;
  path: string;
  query: string;
  protocol: string;
  status: number;
  /** `undefined` when the answer was made further out than the logger. */
  bytes: number | undefined;
  /** `bytes` is the body's length, which holds only if all of it was sent. */
  uncounted?: boolean;
  milliseconds: number;
  error: unknown;
  /** For JSON alone: the request id, the route and the user's own fields. */
  more?: object;
}

/**
 * Logs each request once its response is over, also when the app throws or the client leaves. It counts the bytes that
 * pass through it, so put it outside whatever changes them.
 *
 * @example builder.use(commonLogger, { format: "json", write: console.log })
 */
export function commonLogger(app: App, options: CommonLoggerOptions = {}): App {
  checkApp("commonLogger", app);
  checkOptionNames("commonLogger", options, "format", "write", "fields");
  const { format = "common", write, fields } = options;
  checkOption("commonLogger: format", format, format === "common" || format === "json", '"common" or "json"');
  checkOption("commonLogger: write", write, write === undefined || typeof write === "function", "a function of a line");
  const usable = fields === undefined || (typeof fields === "function" && format === "json");
  checkOption("commonLogger: fields", fields, usable, 'a function of the env, and goes with format: "json"');
  const lineOf = format === "json" ? jsonLine : commonLine;
  const inner = owning(app);

  return givingOwn((env) => {
    const began = performance.now();
    const visit = arrival(env);
    if (format === "json") env[JSON_LOG_KEY] = true;
    const log = (status: number, error: unknown): unknown => {
      if (visit.method === "HEAD" || !allowsBody(status)) visit.bytes = 0;
      else if (status !== visit.status || (visit.uncounted && error !== undefined)) visit.bytes = undefined;
      visit.status = status;
      visit.error = error ?? handledError(env);
      visit.user = env.REMOTE_USER?.toString();
      visit.milliseconds = performance.now() - began;
      return write ? write(lineOf(visit)) : env["rack.errors"].puts(lineOf(visit));
    };
    // This hears the status that was really sent, whoever chose it. An upgrade is logged below, not when it hangs up.
    env["rack.response_finished"].push((_env, status, _headers, error) =>
      visit.status === 101 ? undefined : log(status, error),
    );
    const noteMore = (): void => {
      if (format === "json") visit.more = moreFields(env, fields);
    };
    return chain(
      ensure(() => inner(env), noteMore),
      (response) => {
        visit.status = response[0];
        if (visit.status === 101) inBackground(env, () => log(101, undefined));
        else if (visit.method !== "HEAD" && allowsBody(visit.status)) countBytes(response, visit);
        return response;
      },
    );
  });
}

/** Read before the app runs: layers rewrite the env, and Deno and Bun forget a request once it is answered. */
function arrival(env: Env): Visit {
  return {
    time: Date.now(),
    ip: clientIp(env),
    user: undefined,
    method: sentMethod(env),
    path: env.SCRIPT_NAME + env.PATH_INFO,
    query: env.QUERY_STRING,
    protocol: env.SERVER_PROTOCOL,
    status: 0,
    bytes: undefined,
    milliseconds: 0,
    error: undefined,
  };
}

/** What `errorHandler` has made a 500 of. */
function handledError(env: Env): unknown {
  const refusal = env[REFUSAL_KEY] as Refusal | undefined;
  return refusal?.status === 500 ? refusal.error : undefined;
}

/** A failure here costs the user's fields, and neither the line nor the response. */
function moreFields(env: Env, fields: CommonLoggerOptions["fields"]): object {
  const known = { requestId: env["rack.request_id"], route: env["rack.route"] };
  try {
    const own = fields?.(env);
    if (ignoreIfAsync(own)) throw new TypeError("commonLogger: fields must not be async");
    return own ? { ...known, ...JSON.parse(logJson(own)) } : known;
  } catch (error) {
    logError(env, error);
    return known;
  }
}

function countBytes(response: Triple, visit: Visit): void {
  const body = response[2];
  if (typeof body === "string" || body instanceof Uint8Array || Array.isArray(body)) {
    visit.bytes = bodySize(body);
  } else if (isBody(body)) {
    keepBlobType(response);
    response[2] = counted(body, Number(response[1]["content-length"] ?? bodySize(body)), visit);
  }
}

/** A body of known `length` need not be read to be counted, so the runtime may send it by itself. */
function counted(body: Body, length: number, visit: Visit): Body {
  const reader = new BodyReader(body);
  let sent = 0;
  visit.bytes = 0;
  const next = async (): Promise<IteratorResult<Uint8Array>> => {
    const result = await reader.next();
    sent += result.value?.length ?? 0;
    visit.bytes = sent;
    return result;
  };
  return {
    [Symbol.asyncIterator]: () => ({ next }),
    close: () => reader.close(),
    toPath: (body as BodyExtras).toPath?.bind(body),
    byteLength: bodySize(body),
    [CODED]: codedBehind(body, (coded) => {
      countBytes(coded, visit);
      return coded[2];
    }),
    [NATIVE](sending: Sending) {
      const native = length >= 0 ? reader[NATIVE](sending) : undefined;
      if (native) Object.assign(visit, { bytes: length, uncounted: true });
      return native;
    },
  } as Body;
}

const NOT_PLAIN = /[^!#-[\]-~]/;
const DELIMITER_OR_CONTROL = /["\\\s\p{Cc}\p{Cf}]/gu;

/** A client's text can't end its field or its line, or steer a terminal. */
function field(text: string | undefined): string {
  if (!text) return "-";
  if (!NOT_PLAIN.test(text)) return text;
  return text.replace(DELIMITER_OR_CONTROL, (found) => percentEncode(found).toLowerCase().replaceAll("%", "\\x"));
}

let lastSecond = Number.NaN;
let lastStamp = "";

/** Formatting a date costs more than the rest of a line, so it is done once a second. */
function timestamp(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== lastSecond) {
    const [, day, month, year, clock] = new Date(time).toUTCString().split(" ");
    lastStamp = `${day}/${month}/${year}:${clock} +0000`;
    lastSecond = second;
  }
  return lastStamp;
}

/** Apache's Common Log Format, and then the seconds taken. */
function commonLine(visit: Visit): string {
  const target = visit.query ? `${visit.path}?${visit.query}` : visit.path;
  const request = `${field(visit.method)} ${field(target)} ${field(visit.protocol)}`;
  const outcome = `${visit.status} ${visit.bytes || "-"} ${(visit.milliseconds / 1000).toFixed(4)}`;
  return `${field(visit.ip)} - ${field(visit.user)} [${timestamp(visit.time)}] "${request}" ${outcome}`;
}

function jsonLine(visit: Visit): string {
  const { time, ip = null, user = null, method, path, query, protocol, status, bytes = null, error } = visit;
  const ms = Math.round(visit.milliseconds * 10) / 10;
  const outcome = error === undefined ? "complete" : error instanceof BodyClosed ? "aborted" : "error";
  const record = {
    time: new Date(time).toISOString(),
    ip,
    user,
    method,
    path,
    query,
    protocol,
    status,
    bytes,
    ms,
    outcome,
  };
  // The first spread sets the order, and the last keeps a field of the user's from replacing one of these.
  return logJson({ ...record, ...visit.more, ...record });
}
