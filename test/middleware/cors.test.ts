import { once } from "node:events";
import { createServer } from "node:http";
import { cors, text } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CHROMIUM, useBrowser } from "../support/browser.ts";
import { onEveryHost } from "../support/hosts.ts";

const APP = "https://app.example";
const newPage = useBrowser();

/** The other origin, whose page calls the app. */
const pages = createServer((_request, response) => response.setHeader("content-type", "text/html").end("<p>"));

const corsOf = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      /^access-control-/.test(name) ? [[name.slice(15), value]] : [],
    ),
  );

const ok = () => text("ok");

beforeAll(() => once(pages.listen(0, "127.0.0.1"), "listening"));
afterAll(() => void pages.close().closeAllConnections());

onEveryHost(import.meta.url, (host) => {
  const preflight = (path, origin) =>
    host.request(path, {
      method: "OPTIONS",
      headers: { origin, "access-control-request-method": "PUT", "access-control-request-headers": "authorization" },
    });

  test("by default lets every page read, with one answer for all", async () => {
    const response = await host.request("/open");
    expect([corsOf(response), response.headers.vary]).toEqual([{ "allow-origin": "*" }, "accept"]);
  });

  test("names a listed origin and no other, and always varies", async () => {
    const allowed = await host.request("/all", { headers: { origin: APP } });
    expect(corsOf(allowed)).toEqual({
      "allow-origin": APP,
      "allow-credentials": "true",
      "expose-headers": "x-total",
    });
    for (const origin of [undefined, "null", `${APP}.test`, `${APP}:444`, "http://app.example"]) {
      const response = await host.request("/all", { headers: origin ? { origin } : {} });
      expect([response.status, corsOf(response), response.headers.vary]).toEqual([200, {}, "accept, Origin"]);
    }
  });

  test("answers a preflight itself, and leaves any other OPTIONS to the app", async () => {
    const response = await preflight("/all", APP);
    expect([response.status, response.headers.vary]).toEqual([204, "Origin, Access-Control-Request-Headers"]);
    expect(corsOf(response)).toEqual({
      "allow-origin": APP,
      "allow-credentials": "true",
      "allow-methods": "GET, HEAD, POST, PUT, PATCH, DELETE",
      "allow-headers": "authorization",
      "max-age": "600",
    });
    expect(corsOf(await preflight("/all", "https://other.example"))).toEqual({});
    expect((await host.request("/all", { method: "OPTIONS", headers: { origin: APP } })).body).toBe("shared");
  });

  test.each(["null", "nonsense"])("never asks the test about the origin %s", async (origin) => {
    const response = await host.request("/api", { headers: { origin } });
    expect([response.status, corsOf(response)]).toEqual([200, {}]);
  });

  test.skipIf(!CHROMIUM)("in Chromium, a page of another origin reads what cors allows, and nothing else", async () => {
    const page = await newPage();
    await page.goto(`http://127.0.0.1:${pages.address().port}`);
    const call = (path, init) =>
      page.evaluate(
        ([url, options]) =>
          fetch(url, options).then(
            async (r) => [r.status, await r.text(), r.headers.get("x-total"), r.headers.get("x-hidden")],
            () => "blocked",
          ),
        [host.url + path, init],
      );
    const credentials = "include";
    const authorized = { credentials, method: "PURGE", headers: { authorization: "Bearer right" } };
    expect(await call("/api/private", authorized)).toEqual([200, "shared", "7", null]);
    expect((await call("/api/private", { credentials }))[0]).toBe(401);
    await call("/api/login", { credentials });
    expect((await call("/api/cookie", { credentials }))[1]).toBe("user=ada");
    expect(await call("/open", { method: "PUT", headers: { "x-a": "1" } })).toEqual([200, "shared", null, null]);
    expect([await call("/open", { credentials }), await call("/open", { method: "PURGE" })]).toEqual([
      "blocked",
      "blocked",
    ]);
    expect(await call("/all", {})).toBe("blocked");
    await page.close();
  });
});

test.each([
  [{ origins: [] }, "origins"],
  [{ origin: undefined }, "cors: origin is undefined"],
  [{ origin: "example.com" }, 'like "https://example.com"'],
  [{ origin: "https://*.example.com" }, "pass a function"],
  [{ origin: /example/ }, "pass a function"],
  [{ credentials: true }, 'no "*" for origin'],
  [{ origin: "https://a.example", credentials: true, exposeHeaders: ["*"] }, 'no "*" for exposeHeaders'],
  [{ allowMethods: "GET" }, "an array of names"],
  [{ maxAgeSeconds: Number.POSITIVE_INFINITY }, "a whole number"],
])("refuses %o when the stack is built", (options, message) => {
  expect(() => cors(ok, options)).toThrow(message);
});

test("cors sends the lists that it is given", async () => {
  const app = cors(ok, { allowMethods: ["patch"], allowHeaders: ["X-A", "x-b"], maxAgeSeconds: 0 });
  const headers = { "access-control-request-method": "PUT", "access-control-request-headers": "x-c" };
  expect((await new MockRequest(app).options("/", { headers })).headers).toEqual({
    "access-control-allow-origin": "*",
    "access-control-allow-methods": "PATCH",
    "access-control-allow-headers": "X-A, x-b",
    "access-control-max-age": "0",
  });
});
