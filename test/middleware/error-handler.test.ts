import { once } from "node:events";
import { createServer } from "node:net";
import { gunzipSync } from "node:zlib";
import * as rack from "edge-rack";
import { fromHonoMiddleware, toHonoMiddleware } from "edge-rack/hono";
import { envFor, MockRequest } from "edge-rack/mock";
import { Hono } from "hono";
import { poweredBy } from "hono/powered-by";
import { afterAll, describe, expect, test, vi } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const { BadRequest, Builder, cors, errorHandler, json, notFound, refuse, requestId, text } = rack;
const origin = "https://app.example.com";
/** It never answers /late, and hangs up on anything else. */
const brokenOrigin = createServer((socket) => {
  socket.on("error", () => {}).once("data", (request) => request.includes("/late") || socket.destroy());
}).listen(0, "127.0.0.1");
await once(brokenOrigin, "listening");
afterAll(() => void brokenOrigin.close());

onEveryHost(
  import.meta.url,
  (host) => {
    const post = { method: "POST", body: "{oops", headers: { "content-type": "application/json" } };

    test.each([
      ["/bad", 400, {}],
      ["/json", 400, {}, post],
      ["/basic", 401, { "www-authenticate": expect.stringMatching(/^Basic /) }],
      ["/bearer", 401, { "www-authenticate": 'Bearer realm="Restricted"' }],
      ["/digest", 401, { "www-authenticate": expect.stringMatching(/^Digest .*SHA-256.*MD5/) }],
      ["/host", 403, {}],
      ["/ip", 403, {}],
      ["/csrf", 403, {}, post],
      ["/files/absent", 404, {}],
      ["/files/a.txt", 405, { allow: "GET, HEAD, OPTIONS" }, post],
      ["/routes/a", 405, { allow: expect.stringContaining("GET") }, post],
      ["/large", 413, {}, post],
      ["/files/a.txt", 416, { "content-range": "bytes */3" }, { headers: { range: "bytes=9-" } }],
      ["/issues", 422, {}],
      ["/socket", 426, { "sec-websocket-version": "13" }],
      ["/rate", 429, { "retry-after": "7" }],
      ["/throw", 500, {}],
      ["/nothing", 500, {}],
      ["/origin", 502, {}],
      ["/counter", 503, { "retry-after": "5" }],
      ["/slow", 503, {}],
      ["/session", 503, { "retry-after": "5" }],
      ["/late", 504, {}],
      ["/cached", 504, {}, { headers: { "cache-control": "only-if-cached" } }],
    ])("%s is a %d problem with the headers of every layer", async (path, status, headers, request = {}) => {
      // Under Hono, a miss goes on to Hono's own 404.
      const passedOn = host.name === "hono" && status === 404;
      const response = await host.request(path, { ...request, headers: { ...request.headers, origin } });
      expect(response.status).toBe(status);
      if (passedOn) return;
      expect(response.headers).toMatchObject({
        "content-type": "application/problem+json",
        "cache-control": "no-store",
        "access-control-allow-origin": origin,
        "x-frame-options": expect.any(String),
        vary: expect.stringMatching(/^Accept,.* Origin$/),
        ...headers,
      });
      const requestId = response.headers["x-request-id"];
      expect(response.json()).toMatchObject({ status, title: rack.STATUS_CODES[status], requestId });
    });

    test("a 500 reveals nothing but the request id, under which it is logged once", async () => {
      const response = await host.request("/throw", { headers: { "x-request-id": "r-1" } });
      const problem = { type: "about:blank", status: 500, title: "Internal Server Error", requestId: "r-1" };
      expect(response.json()).toEqual(problem);
      await host.request("/throw", { headers: { "x-request-id": "r-2" } });
      await expect.poll(host.log).toContain("[r-2] Error: hush");
      expect(/\[r-1\].*(?=\[r-2\])/s.exec(host.log())[0].match(/Error: hush/g)).toHaveLength(1);
    });

    test("the layers in between compress the problem, and answer HEAD with its length", async () => {
      const headers = { "x-request-id": "r" };
      const plain = await host.request("/rate", { headers });
      expect(plain.json().detail).toBe("try again in 7 s");
      const zipped = await host.request("/rate", { headers: { ...headers, "accept-encoding": "gzip" } });
      expect([gunzipSync(zipped.bytes).toString(), zipped.headers["x-rebuilt"]]).toEqual([plain.body, "yes"]);
      expect(await host.request("/rate", { method: "HEAD", headers })).toMatchObject({
        body: "",
        headers: { "content-type": "application/problem+json", "content-length": String(plain.bytes.length) },
      });
    });

    test("issues are listed, and on a browser's page the client's text stays text", async () => {
      expect((await host.request("/issues")).json().issues).toEqual([{ path: ["tags", 0], message: "<b>short" }]);
      const headers = { accept: "text/html,*/*;q=0.8" };
      const page = await host.request("/issues", { headers });
      expect([page.status, page.headers["content-type"]]).toEqual([422, "text/html; charset=utf-8"]);
      expect(page.body).toContain("<code>tags.0</code> &lt;b&gt;short");
      expect(page.body).toContain(page.headers["x-request-id"]);
      expect((await host.request("/bad?say=%3Cscript%3E", { headers })).body).toContain("&lt;script&gt;");
    });

    test("an app's own answer is left alone, also after a refusal that cascade passed over", async () => {
      expect(await host.request("/own")).toMatchObject({ status: 404, body: "no such order" });
      expect(await host.request("/cascade")).toMatchObject({ status: 404, body: '{"mine":true}' });
    });
  },
  { vars: { BROKEN_ORIGIN: `http://127.0.0.1:${brokenOrigin.address().port}` } },
);

const boom = () => {
  throw new RangeError("boom");
};
const get = (stack, path = "/") => new MockRequest(Builder.from(stack)).get(path, { lint: true, headers: { origin } });
const limited = (env) => refuse(env, 429, "Slow down", { headers: { "retry-after": "9", vary: "Cookie" } });

describe("render", () => {
  test("is given the problem, the env and the error, and may be async", async () => {
    const render = async (problem, env, error) => json([problem, env.PATH_INFO, error.message], 500);
    const response = await get([[errorHandler, { render }], cors, boom], "/a");
    expect(response.json()).toEqual([{ status: 500, title: "Internal Server Error" }, "/a", "boom"]);
    expect(response.headers["access-control-allow-origin"]).toBe("*");
  });

  test("keeps the refusal's headers, and its status unless it chooses a redirect or another error", async () => {
    const rendered = (triple) => get([[errorHandler, { render: () => triple }], limited]);
    const kept = await rendered(Object.freeze([200, Object.freeze({ Vary: "Accept" }), ["x"]]));
    expect(kept).toMatchObject({ status: 429, body: "x", headers: { "retry-after": "9", vary: "Accept, Cookie" } });
    expect((await rendered(rack.redirect("/wait"))).status).toBe(302);
    expect((await rendered(undefined)).json().detail).toBe("Slow down");
  });

  test.each([boom, async () => boom(), () => "no triple"])("that fails gives the plain 500 (%#)", async (render) => {
    for (const app of [limited, () => Promise.reject(new Error("first"))]) {
      const response = await get([[errorHandler, { render }], cors, app]);
      expect(response).toMatchObject({ status: 500, body: "Internal Server Error\n" });
      expect(response.headers["access-control-allow-origin"]).toBe("*");
      expect(response.errors.match(/render failed/g)).toHaveLength(1);
    }
  });

  test.each([[[]], [[cors]]])("that is async makes webSocket's 426 too, once (%#)", async (layers) => {
    const render = vi.fn(async ({ status }) => json({ mine: status }));
    const response = await get([[errorHandler, { render }], ...layers, (env) => rack.webSocket(env)]);
    expect(response).toMatchObject({ status: 426, body: '{"mine":426}', errors: "" });
    expect(response.headers).toMatchObject({ upgrade: "websocket", "content-type": "application/json" });
    expect(render).toHaveBeenCalledOnce();
  });

  test("that is refused in its turn does not loop", async () => {
    expect((await get([[errorHandler, { render: (_, env) => notFound()(env) }], limited])).status).toBe(404);
  });

  test("must be a function", () => {
    expect(() => errorHandler(boom, { render: "json" })).toThrow('errorHandler: render is "json"');
  });
});

test("it is synchronous when the app is, and works when composed by hand", () => {
  const [status, headers] = errorHandler(cors(rack.head(boom)))(envFor());
  expect([status, headers["access-control-allow-origin"]]).toEqual([500, "*"]);
});

test("a layer that catches errors still gets them, and one that it throws on keeps the inner headers", async () => {
  const catcher = (recover) => (app) => (env) => rack.rescue(() => app(env), recover);
  const caught = await get([errorHandler, catcher((error) => text(error.message)), cors, boom]);
  expect(caught).toMatchObject({ status: 200, body: "boom", errors: "" });
  const conflict = catcher(() => Promise.reject(new BadRequest("taken", 409)));
  const thrown = await get([errorHandler, conflict, cors, boom]);
  expect([thrown.json().detail, thrown.headers["access-control-allow-origin"]]).toEqual(["taken", "*"]);
});

test("a layer that fails on the way out leaves the 500 the headers of those inside it", async () => {
  const failsLate = (app) => (env) => rack.after(app(env), boom);
  const { status, headers } = await get([
    errorHandler,
    failsLate,
    cors,
    [rack.rateLimit, { limit: 9 }],
    () => text(""),
  ]);
  expect([status, headers["access-control-allow-origin"]]).toEqual([500, "*"]);
  expect(headers.ratelimit).toMatch(/^[^,]*r=8[^,]*$/);
});

test("a callback of afterEveryAnswer that always throws still gets its 500 rendered, and logged once", async () => {
  const broken = (app) => (env) => rack.afterEveryAnswer(app, env, boom);
  const response = await get([errorHandler, cors, broken, () => text("")]);
  expect([response.json().status, response.headers["access-control-allow-origin"]]).toEqual([500, "*"]);
  expect(response.errors.match(/boom\n/g)).toHaveLength(1);
});

test.each([
  ["header", (body) => [200, { "x-name": "a\nb" }, body], 1],
  ["status", (body) => [Number.NaN, {}, body], 1],
  ["body", () => [200, {}, { not: "a body" }], 0],
])("an answer whose %s can't be sent becomes a 500 like any other", async (part, answer, closes) => {
  const close = vi.fn();
  const response = await get([errorHandler, requestId, cors, () => answer(rack.bodyProxy(["x"], close))]);
  expect(response.json()).toMatchObject({ status: 500, requestId: response.headers["x-request-id"] });
  expect(response.headers["access-control-allow-origin"]).toBe("*");
  expect(response.errors.match(/Error: .*/g)).toEqual([expect.stringContaining(part)]);
  expect(close).toHaveBeenCalledTimes(closes);
});

test.each([rack.commonLogger, rack.logger])(
  "beside a JSON log, a 500's entry is one line of JSON (%#)",
  async (log) => {
    const response = await get([errorHandler, requestId, [log, { format: "json", write() {} }], boom]);
    expect(response.errors.trimEnd()).not.toContain("\n");
    expect(JSON.parse(response.errors)).toEqual({
      time: expect.any(String),
      level: "error",
      message: "RangeError: boom",
      requestId: response.headers["x-request-id"],
      error: expect.stringMatching(/^RangeError: boom\n +at /),
    });
  },
);

test("showExceptions inside it shows the error, which is logged once", async () => {
  const response = await get([errorHandler, rack.showExceptions, cors, boom]);
  expect(response.body).toMatch(/^RangeError: boom/);
  expect(response.errors.match(/boom\n/g)).toHaveLength(1);
});

test("a forward is no error, and the layers that it passes twice add their headers once", async () => {
  const app = (env) => {
    if (env.PATH_INFO === "/") throw new rack.ForwardRequest("/new");
    return boom();
  };
  for (const outer of [
    [errorHandler, rack.recursive],
    [rack.recursive, errorHandler],
  ]) {
    const { errors, headers } = await get([...outer, [rack.rateLimit, { limit: 9 }], app]);
    expect(errors).toMatch(/^RangeError: boom/);
    expect(headers.ratelimit).toMatch(/^[^,]*r=7[^,]*$/);
  }
});

test("it reaches across Hono's middleware, either way", async () => {
  const inRack = await get([errorHandler, fromHonoMiddleware(poweredBy()), limited]);
  expect([inRack.json().status, inRack.headers["x-powered-by"]]).toEqual([429, "Hono"]);
  const hono = new Hono().use(toHonoMiddleware(errorHandler), toHonoMiddleware(rack.bearerAuth, { token: "t" }));
  expect(await (await hono.request("/")).json()).toMatchObject({ status: 401 });
});

test("requests that overlap each get their own id and headers", async () => {
  const late = async () => Promise.resolve().then(boom);
  const stack = [errorHandler, requestId, [cors, { origin }], late];
  const client = new MockRequest(Builder.from(stack));
  const responses = await Promise.all([client.get("/", { headers: { origin } }), client.get()]);
  expect(responses.map(({ headers }) => headers["access-control-allow-origin"])).toEqual([origin, undefined]);
  for (const response of responses) expect(response.json().requestId).toBe(response.headers["x-request-id"]);
});

test("outside it, a refusal is plain text", async () => {
  const after = await get([rack.cascade([errorHandler(notFound()), limited])]);
  expect(after).toMatchObject({ status: 429, body: "Slow down", headers: { "retry-after": "9" } });
  const issues = [
    { path: ["tags", 0], message: "short" },
    { path: [], message: "odd" },
  ];
  const listed = await get([(env) => refuse(env, 422, "Invalid\n", { issues })]);
  expect(listed.body).toBe("Invalid\ntags.0: short\n(all): odd\n");
});

test("rack.refusal tells a layer whether the answer is a refusal", async () => {
  const refusalOf = async (app) => {
    const env = envFor("/absent", { headers: { accept: "text/html" } });
    await app(env);
    return env["rack.refusal"]?.status;
  };
  const source = rack.memorySource({ "/index.html": "home" });
  expect(await refusalOf(limited)).toBe(429);
  expect(await refusalOf(rack.cascade([notFound(), () => text("mine", 404)]))).toBeUndefined();
  expect(
    await refusalOf(rack.serveStatic(notFound(), { source, urls: ["/"], fallback: "index.html" })),
  ).toBeUndefined();
});

test("cache does not give one visitor's problem, with its request id, to another", async () => {
  const invitesCaching = (app) => (env) =>
    rack.after(app(env), ([status, headers, body]) => [status, { ...headers, "cache-control": "max-age=60" }, body]);
  const client = new MockRequest(Builder.from([errorHandler, requestId, rack.cache, invitesCaching, notFound()]));
  for (const response of [...(await Promise.all([client.get(), client.get()])), await client.get()]) {
    expect(response.json().requestId).toBe(response.headers["x-request-id"]);
  }
});
