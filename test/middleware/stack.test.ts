import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { cascade } from "../../src/middleware/cascade.ts";
import { config } from "../../src/middleware/config.ts";
import { contentType } from "../../src/middleware/content-type.ts";
import { deflater } from "../../src/middleware/deflater/deflater.ts";
import { etag } from "../../src/middleware/etag.ts";
import { events } from "../../src/middleware/events.ts";
import { head } from "../../src/middleware/head.ts";
import { lock } from "../../src/middleware/lock.ts";
import { methodOverride } from "../../src/middleware/method-override.ts";
import { recursive } from "../../src/middleware/recursive.ts";
import { runtime } from "../../src/middleware/runtime.ts";
import { envFor, MockRequest } from "../../src/mock/index.ts";
import { bodySize } from "../../src/protocol/body.ts";
import { bodyProxy, readBody, readBodyText } from "../../src/protocol/body-tools.ts";

const PAGE = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [PAGE]];
const accepting = (value) => envFor("/", { headers: { "accept-encoding": value } });

test.each([
  [() => contentType(ok, "text/plain"), 'the options argument is "text/plain"; it must be an object such as { type }'],
  [() => contentType(ok, { type: "a\nb" }), "contentType: type is"],
  [() => etag(ok, { cacheControl: true }), "etag: cacheControl is true"],
  [() => runtime(ok, { name: "my app" }), 'runtime: name is "my app"'],
  [() => deflater(ok, { threshold: 1 }), "there is no option threshold"],
  [() => deflater(ok, { encodings: ["brotli"] }), "gzip, br, zstd, deflate"],
  [() => deflater(ok, { include: "text/html" }), "an array of media types"],
  [() => deflater(ok, { level: 11 }), "from 1 to 9"],
  [() => methodOverride(ok, { bytes: "1mb" }), "a whole number"],
  [() => cascade(ok), "an array of apps"],
  [() => config(ok, {}), "a function of env"],
  [() => recursive(ok, { depth: 0 }), "from 1 to 100"],
  [() => events(ok, [{ on_start() {} }]), "handlers[0]"],
  [() => lock(ok, { waitSeconds: Number.POSITIVE_INFINITY }), "up to 86400"],
])("a bad option is refused when the stack is built (%#)", (build, message) => {
  expect(build).toThrow(message);
});

test("head claims no length for a live body, or for one that would be compressed", () => {
  const env = () => envFor("/", { method: "HEAD", headers: { "accept-encoding": "gzip" } });
  expect(bodySize(head(() => [200, {}, ["x"].values()])(env())[2])).toBeUndefined();
  expect(bodySize(deflater(head(ok))(env())[2])).toBeUndefined();
});

describe("deflater", () => {
  test.each([
    ["gzip, deflate, br, zstd", "gzip"],
    ["zstd, br", "br"],
    ["gzip;q=0.5, ZSTD", "zstd"],
    ["x-gzip", "gzip"],
    ["*", "gzip"],
    ["gzip;q=0, *", "br"],
    ["gzip;q=0.001", "gzip"],
    ["gzip;q=0.5, identity", 200],
    ["gzip;q=0", 200],
    ["constructor, __proto__", 200],
    ["", 200],
    ["*;q=0, identity", 200],
    ["*;q=0", 406],
    ["identity;q=0", 406],
  ])("answers %j with %s", (header, expected) => {
    const [status, headers] = deflater(ok)(accepting(header));
    expect([headers["content-encoding"] ?? status, headers.vary]).toEqual([expected, "Accept-Encoding"]);
  });

  test.each([
    [{ encodings: ["br", "gzip"] }, {}, "br"],
    [{ include: ["text/*"] }, {}, "gzip"],
    [{ include: ["application/json"] }, {}, undefined],
    [{ include: ["image/png"] }, { "content-type": "Image/PNG; a=b" }, "gzip"],
    [{ if: (_env, status) => status !== 200 }, {}, undefined],
    [{ minBytes: 2000 }, {}, "gzip"],
    [{ minBytes: 2001 }, {}, undefined],
    [{}, { "content-type": "image/svg+xml" }, "gzip"],
    [{}, { "content-type": "application/epub+zip" }, undefined],
    [{}, { "content-encoding": "br" }, "br"],
    [{}, { "content-encoding": "identity" }, "gzip"],
  ])("with options %j and headers %j sends %s", (options, headers, expected) => {
    const app = deflater(() => [200, { ...ok()[1], ...headers }, [PAGE]], options);
    expect(app(accepting("gzip, br"))[1]["content-encoding"]).toBe(expected);
  });

  test("awaits an asynchronous if, and closes the body when it fails", async () => {
    const encodingIf = async (verdict) =>
      (await deflater(ok, { if: async () => verdict })(accepting("gzip")))[1]["content-encoding"];
    expect([await encodingIf(true), await encodingIf(false)]).toEqual(["gzip", undefined]);
    const close = vi.fn();
    const app = deflater(() => [200, ok()[1], Object.assign([PAGE], { close })], { if: () => JSON.parse("{") });
    expect(() => app(accepting("gzip"))).toThrow(SyntaxError);
    expect(close).toHaveBeenCalledOnce();
  });

  test("gives back any text, even a small one when identity is refused", () => {
    fc.assert(
      fc.property(fc.string({ unit: "binary", minLength: 1 }), fc.integer({ min: 1, max: 3000 }), (text, times) => {
        const content = text.repeat(times);
        const [, , body] = deflater(() => [200, ok()[1], content])(accepting("gzip, identity;q=0"));
        expect(String(gunzipSync(body)) === content).toBe(true);
      }),
    );
  });

  test("with sync off, packs small chunks tighter", async () => {
    const app = () => [200, ok()[1], PAGE.split(/(?= )/).values()];
    const [flushed, held] = await Promise.all(
      [true, false].map((sync) => readBody(deflater(app, { sync })(accepting("gzip"))[2])),
    );
    expect(String(gunzipSync(held))).toBe(PAGE);
    expect(held.length * 10).toBeLessThan(flushed.length);
  });
});

describe("methodOverride", () => {
  const seen = async (body, headers, options) => {
    const app = async (env) => [200, {}, [`${env.REQUEST_METHOD} ${(await env["rack.input"].read()).length}`]];
    return (await new MockRequest(methodOverride(app, options)).post("/", { body, headers, lint: true })).body;
  };
  const FORM = { "content-type": "application/x-www-form-urlencoded" };

  test("takes the last field, before the header", async () => {
    expect(await seen("_method=put&_method=delete", { ...FORM, "x-http-method-override": "PATCH" })).toBe("DELETE 26");
  });

  test("ignores a field that its limit cuts short, however the body is split", async () => {
    const body = "a=1&_method=putty";
    expect(await seen(body, FORM, { bytes: 15 })).toBe("POST 17");
    expect(await seen([...body].values(), FORM, { bytes: 15 })).toBe("POST 17");
  });

  test("leaves JSON and malformed multipart to the app", async () => {
    expect(await seen("_method=put", { "content-type": "application/json" })).toBe("POST 11");
    expect(await seen("nonsense", { "content-type": "multipart/form-data; boundary=b" })).toBe("POST 8");
  });

  test("does not run the app for an upload that broke off", async () => {
    const app = vi.fn(ok);
    const env = envFor("/", { method: "POST", body: "a=1", headers: { ...FORM, "content-length": "20" } });
    await expect(methodOverride(app)(env)).rejects.toThrow("ended after 3 of its 20 bytes");
    expect(app).not.toHaveBeenCalled();
  });
});

describe("cascade", () => {
  test("gives the last answer when all decline, and 404 when there are no apps", () => {
    expect(cascade([() => [500, {}, []], () => [404, {}, []], ok], { statuses: [500] })(envFor())[0]).toBe(404);
    expect(cascade([() => [404, {}, []], () => [405, {}, []]])(envFor())[0]).toBe(405);
    expect(cascade([])(envFor())[0]).toBe(404);
  });

  test("lets the app that answers read a body of any size", async () => {
    const echo = (env) => [200, {}, env["rack.input"]];
    const app = cascade([() => [404, {}, []], echo, ok], { bytes: 1 });
    expect((await new MockRequest(app).post("/", { body: [..."abcdef"].values() })).body).toBe("abcdef");
  });
});

describe("events", () => {
  const recording = (log, name) => ({
    onStart: () => log.push(`start ${name}`),
    onCommit: () => log.push(`commit ${name}`),
    onError: (_request, _response, error) => log.push(`${error.message} ${name}`),
    onFinish: () => log.push(`finish ${name}`),
  });
  const fail = () => {
    throw new Error("failed");
  };

  test("starts in order, and reports an app's error in reverse", () => {
    const log = [];
    expect(() => events(fail, [recording(log, "a"), recording(log, "b")])(envFor())).toThrow("failed");
    expect(log).toEqual(["start a", "start b", "failed b", "failed a", "finish b", "finish a"]);
  });

  test("reports a body's error before finishing", async () => {
    const log = [];
    const [, , body] = events(() => [200, {}, async () => fail()], [recording(log, "a")])(envFor());
    await expect(readBody(body)).rejects.toThrow("failed");
    expect(log).toEqual(["start a", "commit a", "failed a", "finish a"]);
  });

  test("lets onCommit change the answer, and closes the body if it throws", async () => {
    const onCommit = async (_request, response) => (response.status = await 202);
    expect((await events(ok, [{ onCommit }])(envFor()))[0]).toBe(202);
    const close = vi.fn();
    expect(() => events(() => [200, {}, Object.assign([], { close })], [{ onCommit: fail }])(envFor())).toThrow();
    expect(close).toHaveBeenCalledOnce();
  });

  test("finishes when a layer outside drops the body", async () => {
    const onFinish = vi.fn();
    await new MockRequest((env) => [events(ok, [{ onFinish }])(env)[0], {}, []]).get();
    expect(onFinish).toHaveBeenCalledOnce();
  });

  test("logs a failing onFinish, and still runs the others", async () => {
    const onFinish = vi.fn();
    const { errors } = await new MockRequest(events(ok, [{ onFinish }, { onFinish: fail }])).get();
    expect([errors, onFinish.mock.calls.length]).toEqual([expect.stringContaining("failed"), 1]);
  });
});

describe("lock", () => {
  test("is released when the app throws, or a layer outside drops the body", async () => {
    const locked = lock((env) => (env.QUERY_STRING ? JSON.parse("{") : [200, {}, ["x"].values()]), { queue: 0 });
    expect(() => locked(envFor("/?throw"))).toThrow(SyntaxError);
    await new MockRequest((env) => [locked(env)[0], {}, []]).get();
    expect(locked(envFor())[0]).toBe(200);
  });

  test("lets the holder's own include through", async () => {
    const app = (env) => (env.PATH_INFO === "/" ? env["rack.recursive.include"](env, "/part") : ok());
    expect(await readBodyText(recursive(lock(app, { queue: 0 }))(envFor())[2])).toBe(PAGE);
  });
});

test("a Blob's type is seen through a layer that wraps the body", async () => {
  const blob = () => [200, {}, bodyProxy(new Blob(["x".repeat(2000)], { type: "text/css" }), () => {})];
  const env = () => envFor("/", { headers: { "accept-encoding": "gzip" } });
  expect((await contentType(blob)(env()))[1]["content-type"]).toBe("text/css");
  expect((await deflater(blob)(env()))[1]).toMatchObject({ "content-type": "text/css", "content-encoding": "gzip" });
});
