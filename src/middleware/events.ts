import { RackRequest } from "../http/request.ts";
import { after, chain, rescue } from "../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../protocol/body.ts";
import { BodyReader } from "../protocol/body-reader.ts";
import { bodyProxy } from "../protocol/body-tools.ts";
import { CODED, codedBehind } from "../protocol/coded.ts";
import { inBackground } from "../protocol/errors.ts";
import { checkApp, checkOption } from "../protocol/options.ts";
import type { App, Body, BodyExtras, MaybePromise, ResponseHeaders, Triple } from "../protocol/types.ts";
import { isForward } from "./shared/forward-request.ts";
import { keepBlobType } from "./shared/held-body.ts";

/** The response as `events` shows it. `onCommit` may change its status and headers. */
export interface EventResponse {
  status: number;
  headers: ResponseHeaders;
}

/** Hooks for `events`. `onStart` runs in the order of the handlers, and the other hooks in reverse. */
export interface EventHandler {
  /** Before the app. It is awaited, and an error fails the request. */
  onStart?(request: RackRequest): unknown;
  /** The app has answered. It is awaited, and an error fails the request. */
  onCommit?(request: RackRequest, response: EventResponse): unknown;
  /** A live body is about to be read, or one in memory is handed on. An error is logged. */
  onSend?(request: RackRequest, response: EventResponse): unknown;
  /** The app, its body, `onStart` or `onCommit` threw. An error is logged. */
  onError?(request: RackRequest, response: EventResponse | undefined, error: unknown): unknown;
  /** The body is closed, or the request has failed. It runs exactly once. An error is logged. */
  onFinish?(request: RackRequest, response: EventResponse | undefined): unknown;
}

const HOOKS = ["onStart", "onCommit", "onSend", "onError", "onFinish"] as const;

/**
 * Calls handlers at each point in a request's life, for work such as metrics that has no interest in the body.
 *
 * @example builder.use(events, [{ onFinish: (request, response) => count(request.path, response?.status) }])
 */
export function events(app: App, handlers: readonly EventHandler[]): App {
  checkApp("events", app);
  checkOption("events: the argument", handlers, Array.isArray(handlers), "an array of handlers");
  for (const [index, handler] of handlers.entries()) {
    const hooks = HOOKS.filter((hook) => handler?.[hook] !== undefined);
    const valid = hooks.length > 0 && hooks.every((hook) => typeof handler[hook] === "function");
    checkOption(`events: handlers[${index}]`, handler, valid, `an object with methods among ${HOOKS.join(", ")}`);
  }
  const reversed = handlers.toReversed();

  return (env) => {
    const request = new RackRequest(env);
    let response: EventResponse | undefined;
    let uncommitted: Body | undefined;
    const notify = (call: (handler: EventHandler) => unknown): void => {
      for (const handler of reversed) inBackground(env, () => call(handler));
    };
    const failed = (error: unknown): void => notify((handler) => handler.onError?.(request, response, error));
    let over = false;
    const finished = (): void => {
      if (over) return;
      over = true;
      notify((handler) => handler.onFinish?.(request, response));
    };

    const commit = (triple: Triple): MaybePromise<Triple> => {
      keepBlobType(triple);
      const [status, headers, body] = triple;
      const answer: EventResponse = { status, headers };
      response = answer;
      uncommitted = body;
      const committed = inTurn(reversed, (handler) => handler.onCommit?.(request, answer));
      return chain(committed, (): Triple => {
        if (status < 200) {
          finished();
          return [status, answer.headers, body];
        }
        // A layer further out may throw, and so never close the body.
        env["rack.response_finished"]?.push(finished);
        const sending = (): void => notify((handler) => handler.onSend?.(request, answer));
        return [answer.status, answer.headers, bodyProxy(watched(body, sending, failed), finished)];
      });
    };

    const start = (): MaybePromise<void> => inTurn(handlers, (handler) => handler.onStart?.(request));
    return rescue(
      () => chain(start(), () => after(app(env), commit)),
      (error) => {
        if (uncommitted !== undefined) discardBody(env, uncommitted);
        if (!isForward(env, error)) failed(error);
        finished();
        throw error;
      },
    );
  };
}

/** Calls each handler once the one before is done, synchronously for as long as they are. */
function inTurn(
  handlers: readonly EventHandler[],
  call: (handler: EventHandler) => unknown,
  index = 0,
): MaybePromise<void> {
  const handler = handlers[index];
  return handler && chain(call(handler), () => inTurn(handlers, call, index + 1));
}

function watched(body: Body, onRead: () => void, onError: (error: unknown) => void): Body {
  if (bufferedBody(body) !== undefined) {
    onRead();
    return body;
  }
  const reader = new BodyReader(body);
  return {
    byteLength: bodySize(body),
    toPath: () => (body as BodyExtras).toPath?.(),
    close: () => reader.close(),
    [CODED]: codedBehind(body, (coded) => watched(coded[2], onRead, onError)),
    async *[Symbol.asyncIterator]() {
      onRead();
      try {
        yield* reader;
      } catch (error) {
        onError(error);
        throw error;
      }
    },
  } as Body;
}
