// Plain Fetch handlers that know nothing of Rack, and the stacks that the tests put around them.
import * as rack from "edge-rack";

const encode = (text) => new TextEncoder().encode(text);
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const BINARY = { "content-type": "application/octet-stream" };
const TEXT = { "content-type": "text/plain" };

export const pattern = (size) => Uint8Array.from({ length: size }, (_, index) => (index * 7) % 251);

const streamOf = (chunks, type?) =>
  new ReadableStream({
    type,
    async start(controller) {
      for (const chunk of chunks) typeof chunk === "number" ? await sleep(chunk) : controller.enqueue(chunk);
      controller.close();
    },
  });

const digest = async (bytes) => [...new Uint8Array(await crypto.subtle.digest("SHA-1", bytes))].join();
const upstream = (url) => fetch(`${process.env.ORIGIN}/${url.search}`);

/** Each takes the request and its URL. */
export const HANDLERS = {
  request: (request, url) =>
    Response.json({
      method: request.method,
      target: url.pathname.replace(/^\/mounted/, "") + url.search,
      headers: ["accept", "cookie", "x-name", "x_name", "content-type", "content-length"].map((name) =>
        request.headers.get(name),
      ),
      aborted: request.signal.aborted,
    }),
  upload: async (request) => new Response(await digest(await request.arrayBuffer())),
  cloned: async (request) => Response.json([await request.clone().text(), await request.text()]),
  form: async (request) =>
    Response.json([...(await request.formData())].map(([name, value]) => [name, value.size ?? value])),
  echo: (request) => new Response(request.body, { headers: BINARY }),
  forwarded: (request) => fetch(`${process.env.ORIGIN}/echo`, { method: "POST", body: request.body, duplex: "half" }),
  text: () => new Response("héllo"),
  empty: () => new Response(null, { status: 204 }),
  created: () => Response.json({ id: 7 }, { status: 201, headers: { location: "/notes/7" } }),
  redirect: () => Response.redirect("http://example.com/", 308),
  cookies: () =>
    new Response("ok", {
      headers: [
        ["set-cookie", "a=1"],
        ["set-cookie", "b=2; expires=Wed, 02 Jan 2030 03:04:05 GMT"],
      ],
    }),
  blob: () => new Response(new Blob(["a", "b"], { type: "text/csv" })),
  large: () => new Response(pattern(3_000_000), { headers: BINARY }),
  slow: () => new Response(streamOf([encode("a"), 20, encode("b"), 20, encode("c")]), { headers: TEXT }),
  slowBytes: () =>
    new Response(streamOf([encode("a"), 20, pattern(200_000), 5, encode("c"), 5], "bytes"), { headers: BINARY }),
  transformed: () => {
    const { readable, writable } = globalThis.FixedLengthStream ? new FixedLengthStream(2e6) : new TransformStream();
    new Response(pattern(2e6)).body.pipeTo(writable);
    return new Response(readable, { headers: BINARY });
  },
  fetched: (_request, url) => upstream(url),
  copied: (_request, url) => upstream(url).then((response) => new Response(response.body, response)),

  // Not every runtime gets these right by itself.
  appended: async (_request, url) => {
    const response = await upstream(url);
    return new Response(`${await response.text()}!`, response);
  },
  rewritten: async (_request, url) =>
    new HTMLRewriter().on("b", { element: (b) => void b.append("!") }).transform(await upstream(url)),
  strings: () => new Response(streamOf(["hé", "llo"]), { headers: TEXT }),
  slowStrings: () => new Response(streamOf(["hé", 20, "llo"]), { headers: TEXT }),
  buffers: () =>
    new Response(streamOf([encode("hé").buffer, new DataView(encode("-llo").buffer, 1)]), { headers: TEXT }),
  labelled: (_request, url) =>
    new Response("plain text", { headers: { ...TEXT, "content-encoding": url.searchParams.get("coding") } }),
  undecoded: (_request, url) =>
    fetch(`${process.env.ORIGIN}/${url.search}`, {
      headers: { "accept-encoding": "identity" },
      decompress: false,
      encodeResponseBody: "manual",
    }),
};

export function handle(request) {
  const url = new URL(request.url);
  return HANDLERS[url.pathname.split("/").at(-1)](request, url);
}

/** The documented order, less what would refuse these requests. */
export const recommended = (write = () => {}) =>
  new rack.Builder()
    .use(rack.errorHandler)
    .use(rack.trustedProxies)
    .use(rack.commonLogger, { write })
    .use(rack.requestId)
    .use(rack.secureHeaders)
    .use(rack.cors, { origin: "https://app.example.com" })
    .use(rack.rateLimit, { limit: 100_000, windowSeconds: 60 })
    .use(rack.bodyLimit, { bytes: 10 * 2 ** 20 })
    .use(rack.timeout)
    .use(rack.deflater)
    .use(rack.conditionalGet)
    .use(rack.etag)
    .use(rack.methodOverride)
    .use(rack.session, { secrets: "s".repeat(64) });
