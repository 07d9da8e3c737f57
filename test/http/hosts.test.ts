import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const FORM = "application/x-www-form-urlencoded";

onEveryHost(import.meta.url, (host) => {
  const post = (path, type, body) => host.request(path, { method: "POST", headers: { "content-type": type }, body });

  test("a query and a chunked form become nested parameters", async () => {
    const response = await post("/params?q=100%&__proto__[a]=1", FORM, Readable.from(["u[tags][]=%C3", "%A9&u[12]=x"]));
    expect(response.body).toBe('{"q":"100%","__proto__":{"a":"1"},"u":{"12":"x","tags":["é"]}}');
  });

  test("a form's charset is followed", async () => {
    expect((await post("/params", `${FORM}; charset=Windows-1252`, "a=%80%E9")).json()).toEqual({ a: "€é" });
    expect((await post("/params", FORM, "a=%83e%83X%83g&_charset_=Shift_JIS")).json().a).toBe("テスト");
  });

  test("JSON is read past a BOM, and refused in the same words", async () => {
    for (const encoding of ["utf8", "utf16le"]) {
      expect((await post("/json", "application/json", Buffer.from('\ufeff["é"]', encoding))).json()).toEqual(["é"]);
    }
    expect(await post("/json", "application/json", "[1,]")).toMatchObject({
      status: 400,
      body: expect.stringContaining('the request body is not valid JSON: unexpected "," at position 2'),
    });
  });

  test("a route's limits apply to a body without a length", async () => {
    expect((await post("/small", FORM, "a[0]=1")).json()).toEqual({ a: ["1"] });
    expect(await post("/small", FORM, Readable.from(["a=", "1".repeat(15)]))).toMatchObject({
      status: 413,
      body: expect.stringContaining("over 16 bytes; raise the bodyBytes option"),
    });
  });

  test.each([
    [FORM, "a=%41+b&"],
    ["application/json", '{ "a": 1.0 }'],
  ])("a Fetch handler gets the raw bytes of %s after it was parsed", async (type, body) => {
    expect((await post("/webhook", type, body)).body).toBe(body);
  });

  test("a trusted proxy's headers and the cookies are read", async () => {
    const headers = {
      host: "a.test",
      cookie: "a=%C3%A9; b=2",
      "x-forwarded-for": "192.0.2.1, 10.0.0.1",
      "x-forwarded-proto": "https",
    };
    expect((await host.request("/client?x", { headers })).json()).toEqual({
      ip: "10.0.0.1",
      url: "https://a.test/client?x",
      cookies: { a: "é", b: "2" },
    });
  });

  test("a proxy's port is part of the origin that a POST must come from", async () => {
    const proxied = { host: "a.test", "x-forwarded-proto": "https", "x-forwarded-port": "8443" };
    const page = await host.request("/csrf", { headers: proxied });
    const [token, url] = page.json();
    expect(url).toBe("https://a.test:8443/csrf");
    const headers = { ...proxied, "x-csrf-token": token, cookie: page.headers["set-cookie"][0].split(";")[0] };
    const from = (origin) => host.request("/csrf", { method: "POST", headers: { ...headers, origin } });
    expect((await from("https://a.test:8443")).status).toBe(200);
    expect((await from("https://a.test:9443")).status).toBe(403);
  });

  test("JSON is bounded by its cost, not by its keys", async () => {
    const row = { a: 1, b: 2, c: 3, d: 4, e: 5, f: 6 };
    const records = Object.fromEntries(Array.from({ length: 700 }, (_, id) => [id, row]));
    expect((await post("/json", "application/json", JSON.stringify(records))).json()).toEqual(records);
    expect((await post("/json", "application/json", `[${"{},".repeat(1.3e6)}{}]`)).status).toBe(413);
  });

  test("a form's final line break is dropped, and .NET's names are decoded", async () => {
    expect((await post("/params", FORM, "name=Ana&qty=2\r\n")).json()).toEqual({ name: "Ana", qty: "2" });
    const part = (name) => `--b\r\nContent-Disposition: form-data; ${name}\r\n\r\n1\r\n`;
    const body = `${part('name="=?utf-8?B?YcOxbw==?="')}${part("name*=utf-8''%C3%A9")}--b--`;
    expect((await post("/params", "multipart/form-data; boundary=b", body)).json()).toEqual({ año: "1", é: "1" });
  });

  test("a built response arrives with its cookies, length and file name", async () => {
    expect(await host.request("/download")).toMatchObject({
      body: "é,b",
      headers: {
        "content-type": "text/csv",
        "content-length": "4",
        "content-disposition": `attachment; filename="__.csv"; filename*=UTF-8''%E6%97%A5%E6%9C%AC.csv`,
        "set-cookie": ["a=%C3%A9+1", "b=; max-age=0; expires=Thu, 01 Jan 1970 00:00:00 GMT"],
      },
    });
  });

  test("a redirect is percent-encoded once", async () => {
    expect(await host.request("/redirect")).toMatchObject({ status: 302, headers: { location: "/caf%C3%A9?a=%20" } });
  });
});
