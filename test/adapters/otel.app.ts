import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { BadRequest, Builder, errorHandler, fromFetch, json, proxy, router, text } from "edge-rack";
import { tracing } from "edge-rack/otel";

const exporter = new InMemorySpanExporter();
const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });

const describe = (span) => ({
  ...span.spanContext(),
  name: span.name,
  kind: span.kind,
  parent: span.parentSpanContext?.spanId,
  status: span.status.code,
  attributes: span.attributes,
  events: span.events.map(({ name }) => name),
});

async function* torn() {
  yield "half";
  await new Promise((resolve) => setTimeout(resolve, 20));
  throw new RangeError("torn");
}

const routes = router((r) =>
  r
    .get("/notes/:id", (env, { params }) => {
      env["otel.span"].setAttribute("note.id", params.id);
      return text("milk");
    })
    .get("/throw", () => Promise.reject(new TypeError("boom")))
    .get("/bad", () => Promise.reject(new BadRequest("no")))
    .get("/busy", () => text("busy", 503))
    .get("/torn", () => [200, {}, torn()])
    .get(
      "/fetch",
      fromFetch((request) => new Response(request.headers.get("traceparent"))),
    )
    .get("/relay", proxy(process.env.ORIGIN)),
);

export default new Builder()
  .map("/spans", (b) => b.run(() => json(exporter.getFinishedSpans().map(describe))))
  .use(errorHandler)
  .use(tracing, { tracerProvider, flush: () => tracerProvider.forceFlush() })
  .run(routes)
  .toApp();
