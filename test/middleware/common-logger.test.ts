import { once } from "node:events";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { toHonoMiddleware } from "../../adapters/hono/index.ts";
import { commonLogger } from "../../src/middleware/common-logger.ts";
import { errorHandler } from "../../src/middleware/error-handler.ts";
import { envFor, MockRequest } from "../../src/mock/index.ts";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  const linesWith = (text) =>
    host
      .log()
      .split("\n")
      .filter((line) => line.includes(text));
  async function recordOf(query) {
    await expect.poll(() => linesWith(`"query":"${query}"`)).toHaveLength(1);
    return JSON.parse(linesWith(`"query":"${query}"`)[0]);
  }

  test.each([
    ["GET", "/text", 200, "6"],
    ["GET", "/blob", 200, "6"],
    ["GET", "/stream", 200, "6"],
    ["HEAD", "/text", 200, "-"],
    ["HEAD", "/stream", 200, "-"],
    ["GET", "/cached", 304, "-"],
    ["GET", "/throw", 500, "-"],
    ["GET", "/refuse", 413, "-"],
  ])("%s %s is logged once, as %d with %s bytes", async (method, path, status, bytes) => {
    expect((await host.request(`${path}?a=1`, { method })).status).toBe(status);
    const time = String.raw`\[\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d \+0000\]`;
    // A Worker's direct socket has no client address.
    const ip = host.name === "workerd" ? "-" : "127.0.0.1";
    const line = new RegExp(`^${ip} - - ${time} "${method} ${path}\\?a=1 HTTP/1.1" ${status} ${bytes} \\d+\\.\\d{4}$`);
    await expect.poll(() => linesWith(`"${method} ${path}?a=1`)).toEqual([expect.stringMatching(line)]);
  });

  test("a request is logged when its client leaves, and not before", async () => {
    const incoming = await host.open("/endless?left");
    await once(incoming, "data");
    expect(linesWith("/endless")).toEqual([]);
    incoming.destroy();
    const record = await recordOf("left");
    expect(record).toMatchObject({ status: 200, outcome: "aborted" });
    expect(record.bytes).toBeGreaterThanOrEqual(4);
  });

  test("a body that throws halfway is logged with the bytes that it gave", async () => {
    await expect(host.request("/broken?torn")).rejects.toThrow();
    expect(await recordOf("torn")).toMatchObject({ status: 200, bytes: 4, outcome: "error" });
  });

  test("a user name can't forge a line or a field", async () => {
    await host.request("/user?forged");
    expect((await recordOf("forged")).user).toBe('eve\n1.2.3.4 "\x1b[2J');
    await expect.poll(() => linesWith("/user?forged")[0]).toContain(String.raw` - eve\x0a1.2.3.4\x20\x22\x1b[2J [`);
  });

  test("a JSON line has the request id, the route and the user's fields", async () => {
    const { headers } = await host.request("/shop/notes/7?more", { headers: { "user-agent": "probe" } });
    const more = { requestId: headers["x-request-id"], route: "/shop/notes/:id", agent: "probe" };
    expect(await recordOf("more")).toMatchObject({ status: 200, bytes: 6, ...more });
  });
});

describe("commonLogger", () => {
  async function logged(app, request = {}, outer = (inner) => inner) {
    const { errors } = await new MockRequest(outer(commonLogger(app, { format: "json" }))).get("/a", request);
    return JSON.parse(errors);
  }
  const hello = () => [200, {}, ["hello"]];

  test("is synchronous, and leaves a body in memory as it is", () => {
    const body = ["hello"];
    expect(commonLogger(() => [200, {}, body])(envFor())[2]).toBe(body);
  });

  test("keeps a Blob's type and length, and a file's path", async () => {
    const app = commonLogger(() => [
      200,
      {},
      Object.assign(new Blob(["a{}"], { type: "text/css" }), { toPath: () => "/a.css" }),
    ]);
    expect((await new MockRequest(app).get()).headers).toEqual({ "content-type": "text/css", "content-length": "3" });
    expect(app(envFor())[2].toPath()).toBe("/a.css");
  });

  test("logs the client behind a trusted proxy, and the path before the app rewrote it", async () => {
    const app = (env) => {
      env.PATH_INFO = "/b";
      return hello();
    };
    expect(await logged(app, { HTTP_X_FORWARDED_FOR: "203.0.113.9", SCRIPT_NAME: "/shop" })).toEqual({
      time: expect.stringMatching(/Z$/),
      ip: "203.0.113.9",
      user: null,
      method: "GET",
      path: "/shop/a",
      query: "",
      protocol: "HTTP/1.1",
      status: 200,
      bytes: 5,
      ms: expect.any(Number),
      outcome: "complete",
    });
  });

  test.each([
    [304, 0],
    [503, null],
  ])("logs the %d that a layer further out sent instead", async (status, bytes) => {
    const replace = (inner) => (env) => inner(env) && [status, {}, ["other"]];
    expect(await logged(hello, {}, replace)).toMatchObject({ status, bytes });
  });

  test("escapes controls in a path, in both formats", async () => {
    const request = { PATH_INFO: '/é\r\n"\x9b\u2028' };
    const lineIn = async (format) => (await new MockRequest(commonLogger(hello, { format })).get("/", request)).errors;
    expect(await lineIn("common")).toContain(String.raw`\x0d\x0a\x22\xc2\x9b\xe2\x80\xa8 HTTP`);
    expect(await lineIn("json")).toContain(String.raw`\r\n\"\u009b\u2028"`);
  });

  test("logs an upgrade at once and only once, and leaves its triple alone", () => {
    const lines = [];
    const body = () => {};
    const env = envFor();
    const response = commonLogger(() => [101, { upgrade: "websocket" }, body], { write: (line) => lines.push(line) })(
      env,
    );
    expect(response).toEqual([101, { upgrade: "websocket" }, body]);
    expect(lines).toEqual([expect.stringContaining('" 101 - ')]);
    for (const callback of env["rack.response_finished"]) callback(env, 101, {}, undefined);
    expect(lines).toHaveLength(1);
  });

  test("a failing destination is reported and does not break the response", async () => {
    const app = commonLogger(hello, { write: () => Promise.reject(new Error("disk full")) });
    expect(await new MockRequest(app).get()).toMatchObject({
      status: 200,
      errors: expect.stringContaining("disk full"),
    });
  });

  test("an error that errorHandler answers is logged as one", async () => {
    const lines = [];
    const options = { format: "json", write: (line) => lines.push(JSON.parse(line)), fields: () => ({ plan: "free" }) };
    const boom = () => Promise.reject(new Error("boom"));
    for (const app of [errorHandler(commonLogger(boom, options)), commonLogger(errorHandler(boom), options)]) {
      await new MockRequest(app).get();
    }
    expect(lines).toMatchObject([1, 2].map(() => ({ status: 500, outcome: "error", plan: "free" })));
  });

  test("the user's fields can't replace a standard one, and their failure costs only them", async () => {
    const withFields = async (fields) => {
      let line = "";
      const app = commonLogger(hello, { format: "json", fields, write: (text) => (line = text) });
      const { status, errors } = await new MockRequest(app).get();
      return { ...JSON.parse(line), sent: status, errors };
    };
    expect(await withFields(() => ({ status: "gold", id: 7n }))).toMatchObject({ status: 200, id: "7", errors: "" });
    const failed = (text) => ({ status: 200, sent: 200, errors: expect.stringContaining(text) });
    expect(await withFields((env) => env.absent.field)).toMatchObject(failed("TypeError"));
    expect(await withFields(async () => ({}))).toMatchObject(failed("must not be async"));
  });

  test("logs a Hono route, as Hono middleware", async () => {
    const lines = [];
    const hono = new Hono().use(toHonoMiddleware(commonLogger, { write: (line) => lines.push(line) }));
    expect(await (await hono.get("/", (c) => c.text("hello")).request("/")).text()).toBe("hello");
    await expect.poll(() => lines).toEqual([expect.stringContaining('"GET / HTTP/1.1" 200 5 ')]);
  });
});

test.each([
  [commonLogger, { format: "xml" }, 'format is "xml"'],
  [commonLogger, { write: "access.log" }, 'write is "access.log"; it must be a function'],
  [commonLogger, { logger: console }, "there is no option logger"],
  [commonLogger, { fields: () => ({}) }, 'goes with format: "json"'],
])("bad options %# fail when the stack is built", (middleware, options, message) => {
  expect(() => middleware(() => [204, {}, []], options)).toThrow(message);
});
