import { wireHeaders } from "../fetch/wire-headers.ts";
import { markup } from "../http/markup.ts";
import { STATUS_CODES } from "../http/status.ts";
import { after, chain, ensure, givingOwn, owning, plainText, refusalFor, rescue } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { isBody, notABody } from "../protocol/bytes-reader.ts";
import { type BadRequest, describeError, escapeControls } from "../protocol/errors.ts";
import { addVary, allowsBody, headerValue } from "../protocol/headers.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import { type ErrorHandling, HANDLING_KEY, type ProblemIssue, REFUSAL_KEY, type Refusal } from "../protocol/refusal.ts";
import type { App, Env, MaybePromise, ReadonlyTriple, Triple } from "../protocol/types.ts";
import { isForward } from "./shared/forward-request.ts";
import { JSON_LOG_KEY, logJson } from "./shared/log-json.ts";
import { statusPage, wantsHtml } from "./shared/page.ts";
import { PendingRefusal } from "./shared/pending-refusal.ts";

/** What went wrong with a request, as RFC 9457 has it. All of it is safe to show to the client. */
export interface Problem {
  status: number;
  /** The status's name, such as `Not Found`. */
  title: string;
  /** What the refusal said. An unexpected error has none. */
  detail?: string;
  /** What is wrong with the input, item by item. */
  issues?: readonly ProblemIssue[];
  /** The id that `requestId` gave the request. */
  requestId?: string;
}

/** Options of `errorHandler`. */
export interface ErrorHandlerOptions {
  /**
   * Makes the answer, or gives `undefined` for the default one. `error` is what was thrown, if anything was. Default:
   * a page for browsers, and `application/problem+json` for other clients.
   */
  render?: (problem: Problem, env: Env, error: unknown) => MaybePromise<ReadonlyTriple | undefined>;
}

const RENDERING_KEY = "rack.error_handler.rendering";

/**
 * Gives one form to every thrown error and every built-in's refusal. Use it once, outermost. An app's own answers are
 * left alone. An unexpected error is logged, and its 500 reveals nothing but the request id.
 *
 * @example builder.use(errorHandler, { render: ({ status, title }) => json({ error: title }, status) })
 */
export function errorHandler(app: App, options: ErrorHandlerOptions = {}): App {
  checkApp("errorHandler", app);
  checkOptionNames("errorHandler", options, "render");
  const { render } = options;
  checkOption("errorHandler: render", render, render === undefined || typeof render === "function", "a function");

  function answer(env: Env, refusal: Refusal): MaybePromise<Triple> {
    if (refusal.error instanceof PendingRefusal) return refusal.error.answer;
    const problem = problemOf(env, refusal);
    // A `render` that calls an app, say for a file, may be refused in its turn.
    const custom = env[RENDERING_KEY] ? undefined : render;
    const rendered = (): MaybePromise<Triple> =>
      chain(custom && withKey(env, RENDERING_KEY, true, () => custom(problem, env, refusal.error)), (response) =>
        after(response ?? defaultForm(problem, env), (own) => complete(own, refusal)),
      );
    return rescue(rendered, (error) => {
      log(env, new Error("errorHandler: render failed", { cause: error }));
      return plainText(500, "Internal Server Error\n");
    });
  }

  function recover(env: Env, handling: ErrorHandling, error: unknown): MaybePromise<Triple> {
    if (isForward(env, error)) throw error;
    const status = refusalFor(error)?.[0];
    if (!status) log(env, error);
    const refusal = { status: status ?? 500, message: status ? (error as BadRequest).message : "", error };
    env[REFUSAL_KEY] = refusal;
    return chain(answer(env, refusal), (response) => [...handling.marks.values()].reduceRight(marked, response));
  }
  const inner = owning(app);

  return givingOwn((env) => {
    const handling: ErrorHandling = { answer, marks: new Map() };
    return withKey(env, HANDLING_KEY, handling, () =>
      rescue(
        () => chain(inner(env), (response) => sendable(env, response)),
        (error) => recover(env, handling, error),
      ),
    );
  });
}

/** The adapter would refuse such an answer too, but only once it is out of `render`'s reach. */
function sendable(env: Env, response: Triple): Triple {
  const [status, headers, body] = response;
  try {
    const valid = status === 101 || (Number.isInteger(status) && status >= 200 && status <= 599);
    checkOption("a response's status", status, valid, "a whole number from 200 to 599");
    wireHeaders(headers);
    if (allowsBody(status) && !isBody(body)) throw notABody(body);
    return response;
  } catch (error) {
    discardBody(env, body);
    throw error;
  }
}

function marked(response: Triple, mark: (response: Triple) => Triple): Triple {
  try {
    return mark(response);
  } catch {
    // This may be the very failure that is being answered, and that one is logged already.
    return response;
  }
}

/** Sets an env key for the length of `work` only: `cascade` may hand the same env to another app. */
function withKey<T>(env: Env, key: string, value: unknown, work: () => MaybePromise<T>): MaybePromise<T> {
  const outer = env[key];
  env[key] = value;
  return ensure(work, () => {
    env[key] = outer;
  });
}

function problemOf(env: Env, { status, message, issues }: Refusal): Problem {
  const title = STATUS_CODES[status] ?? `Status ${status}`;
  // As plain text a message stands alone, so many begin with the title.
  const detail = (message.startsWith(`${title}: `) ? message.slice(title.length + 2) : message).trim();
  const requestId = env["rack.request_id"];
  return {
    status,
    title,
    ...(detail && detail !== title && { detail }),
    ...(issues && { issues }),
    ...(typeof requestId === "string" && { requestId }),
  };
}

function defaultForm(problem: Problem, env: Env): Triple {
  const json = { "content-type": "application/problem+json", "x-content-type-options": "nosniff" };
  const response: Triple = wantsHtml(env)
    ? problemPage(problem)
    : [problem.status, json, [JSON.stringify({ type: "about:blank", ...problem })]];
  addVary(response[1], "Accept");
  return response;
}

function problemPage({ status, title, detail, issues, requestId }: Problem): Triple {
  const items = issues?.map(({ path, message }) => markup`<li><code>${path.join(".")}</code> ${message}</li>`);
  const more = markup`
${detail && markup`<p class="detail">${detail}</p>`}
${items && markup`<ul>${items}</ul>`}
${requestId && markup`<p class="soft">Request <code>${requestId}</code></p>`}`;
  return statusPage(status, title, more);
}

/** Puts the refusal's own headers on what was rendered. */
function complete([status, rendered, body]: Triple, refusal: Refusal): Triple {
  // The body may hold a request id or quote the request, so it is for this client alone.
  const headers = { "cache-control": "no-store", ...refusal.headers, ...rendered };
  addVary(headers, ...(headerValue(refusal.headers ?? {}, "vary")?.split(/\s*,\s*/) ?? []));
  // `json(value)` defaults to 200, and a refusal must never pass for a success.
  return [status < 300 ? refusal.status : status, headers, body];
}

/** The id is what the client can quote, so it leads to this entry. */
function log(env: Env, error: unknown): void {
  const requestId = env["rack.request_id"];
  const errors = env["rack.errors"];
  const text = describeError(error);
  if (env[JSON_LOG_KEY]) {
    const message = text.split("\n")[0];
    errors.puts(logJson({ time: new Date().toISOString(), level: "error", message, requestId, error: text }));
  } else {
    errors.puts(typeof requestId === "string" ? `[${escapeControls(requestId)}] ${text}` : text);
  }
  errors.flush();
}
