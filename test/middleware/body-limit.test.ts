import { PassThrough } from "node:stream";
import { bodyLimit, text } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => text("ok");

onEveryHost(import.meta.url, (host) => {
  const seen = (id) => expect.poll(async () => (await host.request(`/seen?${id}`)).json());

  const chunked = (path, body, headers = {}) =>
    host.request(path, { method: "POST", body, headers: { "transfer-encoding": "chunked", ...headers } });

  const refused = { status: 413, body: "the request body is over 10 bytes; raise the bytes option of bodyLimit\n" };

  test("takes exactly the limit, in bytes, declared or not", async () => {
    for (const send of [chunked, (path, body) => host.request(path, { method: "POST", body })]) {
      expect((await send("/size", "ééééé")).body).toBe("10");
      expect(await send("/size", "ééééé!")).toMatchObject(refused);
    }
  });

  test("refuses a declared length without calling the app", async () => {
    expect(await host.request("/all", { method: "PUT", body: Buffer.alloc(2e6) })).toMatchObject(refused);
  });

  test("counts across chunks, and answers before the upload ends", async () => {
    const body = new PassThrough();
    const drip = setInterval(() => body.write("abc"), 5);
    const incoming = await host.open("/size", { method: "POST", body }).finally(() => clearInterval(drip));
    incoming.destroy();
    expect(incoming.statusCode).toBe(413);
  });

  test("counts a form that a layer outside has parsed", async () => {
    const form = { "content-type": "application/x-www-form-urlencoded" };
    expect((await chunked("/parsed", "a=1", form)).json()).toEqual({ a: "1" });
    expect(await chunked("/parsed", "a=123456789", form)).toMatchObject(refused);
  });

  test("answers 413 whatever the app makes of the failed read, and keeps the app's own 413", async () => {
    expect((await chunked("/framework", "[1]")).body).toBe("[1]");
    expect(await chunked("/framework", "[1,2,3,4,5,6]")).toMatchObject(refused);
    expect(await chunked("/forgiving?400", "x".repeat(11), { "x-status": "400" })).toMatchObject(refused);
    await seen("400").toEqual(["closed"]);
    expect((await chunked("/forgiving", "x".repeat(11), { "x-status": "413" })).body).toBe("sorry");
  });
});

test.each([
  [{}, "bodyLimit: bytes is undefined"],
  [{ bytes: "1mb" }, "a whole number"],
])("refuses %o when the stack is built", (options, message) => {
  expect(() => bodyLimit(ok, options)).toThrow(message);
});

test("bodyLimit does not believe a content-length that is too small", async () => {
  const app = bodyLimit(async (env) => text(String((await env["rack.input"].read()).length)), { bytes: 3 });
  const env = Object.assign(envFor("/", { method: "POST", body: "abcdef" }), { CONTENT_LENGTH: "2" });
  expect((await app(env))[0]).toBe(413);
});
