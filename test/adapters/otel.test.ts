import { once } from "node:events";
import { createServer } from "node:http";
import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from "@opentelemetry/core";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { json, text } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { tracing } from "edge-rack/otel";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
const CALLER = "00f067aa0ba902b7";
const traceparent = `00-${TRACE}-${CALLER}-01`;

const origin = createServer((request, response) => response.end(JSON.stringify(request.headers))).listen(
  0,
  "127.0.0.1",
);
await once(origin, "listening");
afterAll(() => void origin.close());

onEveryHost(
  import.meta.url,
  (host) => {
    async function spanOf(query) {
      const find = async () =>
        (await host.request("/spans")).json().filter(({ attributes }) => attributes["url.query"]?.startsWith(query));
      await expect.poll(find).toHaveLength(1);
      return (await find())[0];
    }

    test("a request is one server span, named by its route, in the caller's trace", async () => {
      await host.request("/notes/7?one&sig=hush", { headers: { traceparent, "user-agent": "probe" } });
      const span = await spanOf("one");
      expect(span).toMatchObject({ name: "GET /notes/:id", kind: SpanKind.SERVER, traceId: TRACE, parent: CALLER });
      expect(span.status).toBe(SpanStatusCode.UNSET);
      expect(span.attributes).toMatchObject({
        "http.request.method": "GET",
        "http.route": "/notes/:id",
        "http.response.status_code": 200,
        "url.scheme": "http",
        "url.path": "/notes/7",
        "url.query": "one&sig=REDACTED",
        "server.address": "127.0.0.1",
        "server.port": host.port,
        "network.protocol.version": "1.1",
        "user_agent.original": "probe",
        "note.id": "7",
      });
    });

    test.each([
      ["/bad", 400, undefined, []],
      ["/absent", 404, undefined, []],
      ["/busy", 503, "503", []],
      ["/throw", 500, "TypeError", ["exception"]],
      ["/torn", 200, "RangeError", ["exception"]],
    ])("%s ends as a %d with the error type %s", async (path, code, type, events) => {
      await host.request(`${path}?${path}`).catch(() => {});
      const { status, attributes, events: found } = await spanOf(path);
      expect([attributes["http.response.status_code"], attributes["error.type"], found]).toEqual([code, type, events]);
      expect(status).toBe(type ? SpanStatusCode.ERROR : SpanStatusCode.UNSET);
    });

    test("a method that the conventions don't know is not in the span's name", async () => {
      await host.request("/absent?other", { method: "PURGE" });
      const attributes = { "http.request.method": "_OTHER", "http.request.method_original": "PURGE" };
      expect(await spanOf("other")).toMatchObject({ name: "HTTP", attributes });
    });

    test("proxy names this span as the origin's parent", async () => {
      const seen = (await host.request("/relay?continued", { headers: { traceparent, tracestate: "a=1" } })).json();
      const { spanId } = await spanOf("continued");
      expect(seen).toMatchObject({ traceparent: `00-${TRACE}-${spanId}-01`, tracestate: "a=1" });
    });

    test("a handler behind fromFetch sees this span as its parent", async () => {
      const { body } = await host.request("/fetch?handler", { headers: { traceparent } });
      expect(body).toBe(`00-${TRACE}-${(await spanOf("handler")).spanId}-01`);
    });

    test.each([
      ["no", {}],
      ["malformed", { traceparent: "00-zz", tracestate: "a=1" }],
    ])("with %s traceparent a new trace begins, which proxy passes on", async (name, headers) => {
      const seen = (await host.request(`/relay?${name}`, { headers })).json();
      const { traceId, spanId, parent } = await spanOf(name);
      expect([seen.traceparent, seen.tracestate, parent]).toEqual([`00-${traceId}-${spanId}-01`, undefined, undefined]);
    });
  },
  { vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}` } },
);

function sdk() {
  const exporter = new InMemorySpanExporter();
  return { exporter, tracerProvider: new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }) };
}

test("with the global SDK, overlapping requests each have their own span active, and its propagators are used", async ({
  onTestFinished,
}) => {
  const { exporter, tracerProvider } = sdk();
  const app = tracing(async (env) => {
    await new Promise((resolve) => setImmediate(resolve));
    trace.getTracer("app").startSpan(`query ${env.PATH_INFO}`).end();
    return json([propagation.getActiveBaggage()?.getEntry("shop")?.value, env.HTTP_TRACEPARENT]);
  });
  trace.setGlobalTracerProvider(tracerProvider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager());
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
  onTestFinished(() => {
    for (const api of [trace, context, propagation]) api.disable();
  });

  const client = new MockRequest(app);
  const [first] = await Promise.all([
    client.get("/a", { headers: { traceparent, baggage: "shop=7" } }),
    client.get("/b"),
  ]);
  const spans = exporter.getFinishedSpans();
  const idOf = (path) => spans.find(({ attributes }) => attributes["url.path"] === path).spanContext().spanId;
  for (const path of ["/a", "/b"]) {
    expect(spans.find(({ name }) => name === `query ${path}`).parentSpanContext.spanId).toBe(idOf(path));
  }
  expect(first.json()).toEqual(["7", `00-${TRACE}-${idOf("/a")}-01`]);
});

test("without an SDK it is synchronous, and the caller's trace goes on as it came", () => {
  const app = tracing((env) => text(String(env.HTTP_TRACEPARENT)));
  expect(String(app(envFor("/", { headers: { traceparent } }))[2])).toBe(traceparent);
  expect(String(app(envFor())[2])).toBe("undefined");
});

test("an upgrade's span ends at once, and only once", () => {
  const { exporter, tracerProvider } = sdk();
  let flushes = 0;
  const env = envFor();
  tracing(() => [101, {}, []], { tracerProvider, flush: () => flushes++ })(env);
  expect(exporter.getFinishedSpans()).toHaveLength(1);
  for (const callback of env["rack.response_finished"]) callback(env, 101, {}, undefined);
  expect(flushes).toBe(1);
});

const headers = fc
  .tuple(
    fc.constantFrom("00", "01", "ff", "0"),
    fc.constantFrom(TRACE, "0".repeat(32), TRACE.toUpperCase(), TRACE.slice(1)),
    fc.constantFrom(CALLER, "0".repeat(16), `${CALLER}0`),
    fc.constantFrom("00", "01", "03", "1", "01-more", "01more"),
  )
  .map((parts) => parts.join("-"));

fuzz("traceparent is read as the SDK's propagator reads it", headers, (header) => {
  const carrier = { get: (_, name) => (name === "traceparent" ? header : undefined) };
  const expected = trace.getSpanContext(new W3CTraceContextPropagator().extract(ROOT_CONTEXT, {}, carrier));
  const env = envFor("/", { headers: { traceparent: header } });
  tracing(() => text(""), { tracerProvider: sdk().tracerProvider })(env);
  const { traceId, traceFlags } = env["otel.span"].spanContext();
  expect(traceId === TRACE).toBe(expected !== undefined);
  expect(traceFlags & 1).toBe(expected ? expected.traceFlags & 1 : 1);
});
