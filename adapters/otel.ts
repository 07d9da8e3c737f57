import {
  type Attributes,
  type Context,
  context,
  createTraceState,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import { clientIp, requestHost, requestPort, requestScheme } from "../src/http/client.ts";
import { sentMethod } from "../src/http/replay.ts";
import { isForward } from "../src/middleware/shared/forward-request.ts";
import { after, refusalFor, rescue } from "../src/protocol/app.ts";
import { cgiKey, headerOfKey } from "../src/protocol/env-keys.ts";
import { BodyClosed, inBackground } from "../src/protocol/errors.ts";
import { checkApp, checkOption, checkOptionNames } from "../src/protocol/options.ts";
import { REFUSAL_KEY, type Refusal } from "../src/protocol/refusal.ts";
import type { App, Env } from "../src/protocol/types.ts";

/** Options of `tracing`. */
export interface TracingOptions {
  /** Default: the global one. */
  tracerProvider?: TracerProvider;
  /** Runs in the background after each span ends. A Worker needs it to send its spans before it is stopped. */
  flush?: () => unknown;
}

/** Any other method is reported as `_OTHER`, so that clients can't make up span names. */
const KNOWN_METHODS = ["CONNECT", "DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT", "QUERY", "TRACE"];
/** The parameters of signed URLs, which the conventions ask to redact. */
const SIGNATURES =
  /(^|&)(AWSAccessKeyId|Signature|sig|X-Goog-Signature|X-Amz-(?:Signature|Credential|Security-Token))=[^&]*/g;
const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-.*)?$/;

/**
 * Makes one OpenTelemetry server span for each request, at `env["otel.span"]`. It continues the caller's trace, and puts
 * its own span in the request's `traceparent` header, which `proxy` passes on. The span ends when the response is over.
 *
 * @example builder.use(tracing, { tracerProvider: provider, flush: () => provider.forceFlush() })
 */
export function tracing(app: App<{ "otel.span": Span }>, options: TracingOptions = {}): App {
  checkApp("tracing", app);
  checkOptionNames("tracing", options, "tracerProvider", "flush");
  const { tracerProvider = trace, flush } = options;
  const provides = typeof tracerProvider?.getTracer === "function";
  checkOption("tracing: tracerProvider", tracerProvider, provides, "an OpenTelemetry TracerProvider");
  checkOption("tracing: flush", flush, flush === undefined || typeof flush === "function", "a function");
  const tracer = tracerProvider.getTracer("edge-rack");

  return (env) => {
    const propagator = propagation.fields().length > 0 ? propagation : traceContext;
    const attributes = requestAttributes(env);
    const method = attributes["http.request.method_original"] ? "HTTP" : sentMethod(env);
    // The active context may be left over from whatever started the server, or from an earlier request.
    const parent = propagator.extract(ROOT_CONTEXT, env, getter);
    const span = tracer.startSpan(method, { kind: SpanKind.SERVER, attributes }, parent);
    const current = trace.setSpan(parent, span);
    env["otel.span"] = span;
    propagator.inject(current, env, setter);

    let thrown: unknown;
    let ended = false;
    const end = (status: number, error?: unknown): unknown => {
      if (ended) return;
      ended = true;
      const route = env["rack.route"];
      if (typeof route === "string") span.updateName(`${method} ${route}`).setAttribute("http.route", route);
      recordOutcome(span, status, thrown ?? error ?? (env[REFUSAL_KEY] as Refusal | undefined)?.error);
      span.end();
      return flush?.();
    };
    env["rack.response_finished"].push((_env, status, _headers, error) => end(status, error));
    return rescue(
      () =>
        after(context.with(current, app as App, undefined, env), (response) => {
          // A socket may stay open for days, but the request that opened it is over.
          if (response[0] === 101) inBackground(env, () => end(101));
          return response;
        }),
      (error) => {
        if (!isForward(env, error)) thrown = error;
        throw error;
      },
    );
  };
}
tracing.provides = ["otel.span"];

/** By OpenTelemetry's semantic conventions for HTTP server spans. */
function requestAttributes(env: Env): Attributes {
  const method = sentMethod(env);
  const known = KNOWN_METHODS.includes(method);
  const attributes = {
    "http.request.method": known ? method : "_OTHER",
    "http.request.method_original": known ? undefined : method,
    "url.scheme": requestScheme(env),
    "url.path": env.SCRIPT_NAME + env.PATH_INFO,
    "url.query": env.QUERY_STRING.replace(SIGNATURES, "$1$2=REDACTED"),
    "server.address": requestHost(env).replace(/^\[|\]$/g, ""),
    "server.port": requestPort(env),
    "client.address": clientIp(env),
    "network.peer.address": env.REMOTE_ADDR,
    "network.protocol.version": env.SERVER_PROTOCOL.replace("HTTP/", "").replace(/^([23])\.0$/, "$1"),
    "user_agent.original": env.HTTP_USER_AGENT,
  };
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value));
}

/** Bad input, and a client that leaves, are no failures of the server. */
function recordOutcome(span: Span, status: number, error: unknown): void {
  span.setAttribute("http.response.status_code", status);
  const failed = error !== undefined && !refusalFor(error) && !(error instanceof BodyClosed);
  if (failed) span.recordException(error instanceof Error ? error : String(error));
  if (!failed && status < 500) return;
  span.setStatus({ code: SpanStatusCode.ERROR });
  span.setAttribute(
    "error.type",
    failed && error instanceof Error ? error.name : status < 500 ? "_OTHER" : `${status}`,
  );
}

const getter: TextMapGetter<Env> = {
  keys: (env) => Object.keys(env).map(headerOfKey).filter(Boolean),
  get: (env, name) => env[cgiKey(name)],
};

const setter: TextMapSetter<Env> = {
  set(env, name, value) {
    env[cgiKey(name)] = value;
  },
};

/** W3C Trace Context, for a program that has registered no propagator: the API alone has none. */
const traceContext: Pick<TextMapPropagator<Env>, "extract" | "inject"> = {
  extract(root: Context, env: Env): Context {
    const [, version, traceId = "", spanId = "", flags = "", more] = TRACEPARENT.exec(env.HTTP_TRACEPARENT ?? "") ?? [];
    const traceState = env.HTTP_TRACESTATE ? createTraceState(env.HTTP_TRACESTATE) : undefined;
    const caller = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), traceState, isRemote: true };
    return isSpanContextValid(caller) && !(version === "00" && more) ? trace.setSpanContext(root, caller) : root;
  },
  inject(current: Context, env: Env): void {
    const own = trace.getSpanContext(current);
    if (!own || !isSpanContextValid(own)) return;
    env.HTTP_TRACEPARENT = `00-${own.traceId}-${own.spanId}-0${own.traceFlags & 1}`;
    const state = own.traceState?.serialize();
    if (state) env.HTTP_TRACESTATE = state;
    else if (env.HTTP_TRACESTATE !== undefined) delete env.HTTP_TRACESTATE;
  },
};
