import { methodOverride } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test, vi } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });
const MULTIPART = { method: "POST", headers: { "content-type": "multipart/form-data; boundary=b" } };
const METHOD_PART = '--b\r\ncontent-disposition: form-data; name="_method"\r\n\r\nput\r\n';
const FILE_HEAD = '--b\r\ncontent-disposition: form-data; name="f"; filename="f.bin"\r\n\r\n';
const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  test("a signed form behind methodOverride keeps its raw bytes", async () => {
    const body = "b=%7e+%2b&_method=delete&a=%zz";
    expect(await json("/override", form(body))).toEqual({ method: "DELETE", body });
  });

  test("a form larger than methodOverride looks at arrives whole", async () => {
    const body = `_method=patch&text=${"x".repeat(5_000_000)}`;
    const answer = await json("/override", form(body));
    expect([answer.method, answer.body === body]).toEqual(["PATCH", true]);
  });

  test("a streamed upload reaches the app while it is still arriving", async () => {
    async function* body() {
      yield `${METHOD_PART}${FILE_HEAD}${"x".repeat(1000)}`;
      await noted("upload").toEqual(["began"]);
      for (let piece = 0; piece < 40; piece++) yield Buffer.alloc(1_000_000);
      yield "\r\n--b--\r\n";
    }
    expect(await json("/upload", { ...MULTIPART, body: body() })).toEqual({ method: "PUT", size: 40_001_000 });
  });

  test("_method may follow a small file", async () => {
    const body = `${FILE_HEAD}abc\r\n${METHOD_PART}--b--\r\n`;
    expect(await json("/override", { ...MULTIPART, body })).toEqual({ method: "PUT", body });
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => methodOverride(ok, { bytes: "1mb" })).toThrow("a whole number");
});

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
