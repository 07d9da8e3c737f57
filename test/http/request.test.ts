import { expect, test } from "vitest";
import { RackRequest } from "../../src/http/request.ts";
import vectors from "../vectors/request.json" with { type: "json" };

const pick = (request, expected) => Object.fromEntries(Object.keys(expected).map((key) => [key, request[key]]));

test.each(vectors)("describes request %# as Rack does", ({ env, expected }) => {
  const absentAsUndefined = Object.fromEntries(
    Object.entries(expected).map(([key, value]) => [key, value ?? undefined]),
  );
  expect(pick(new RackRequest({ ...env }), expected)).toStrictEqual(absentAsUndefined);
});

const PROXY = { REMOTE_ADDR: "10.0.0.1", HTTP_HOST: "a.test" };
const CLAIMS = { HTTP_X_FORWARDED_FOR: "192.0.2.1", HTTP_X_FORWARDED_HOST: "b.test", HTTP_X_FORWARDED_PROTO: "https" };

test.each([
  ["an empty env", {}, { url: "http://localhost", ip: undefined, mediaType: undefined, query: {}, cookies: {} }],
  ["a trusted peer", { ...PROXY, ...CLAIMS }, { ip: "192.0.2.1", baseUrl: "https://b.test", ssl: true }],
  ["a public peer", { ...PROXY, ...CLAIMS, REMOTE_ADDR: "172.32.0.1" }, { ip: "172.32.0.1", baseUrl: "http://a.test" }],
  ["an unknown peer", { ...CLAIMS, HTTP_HOST: "a.test" }, { ip: undefined, baseUrl: "http://a.test" }],
  ["a dual-stack peer", { ...CLAIMS, REMOTE_ADDR: "::ffff:127.0.0.1" }, { ip: "192.0.2.1" }],
  ["the other family", { ...PROXY, HTTP_FORWARDED: "for=192.0.2.1;proto=https" }, { ip: "10.0.0.1", ssl: false }],
  ["cf-connecting-ip", { ...PROXY, HTTP_CF_CONNECTING_IP: "192.0.2.1" }, { ip: "10.0.0.1" }],
  ["a hop that is no address", { ...PROXY, HTTP_X_FORWARDED_FOR: "192.0.2.1, <b>, 10.0.0.2" }, { ip: "10.0.0.2" }],
  ["a hop with stray colons", { ...PROXY, HTTP_X_FORWARDED_FOR: "1:2:3" }, { ip: "10.0.0.1" }],
  ["a hop with a leading zero", { ...PROXY, HTTP_X_FORWARDED_FOR: "192.0.2.01" }, { ip: "10.0.0.1" }],
  ["loopback as Java writes it", { ...PROXY, HTTP_X_FORWARDED_FOR: "192.0.2.1, 0:0:0:0:0:0:0:1" }, { ip: "192.0.2.1" }],
  ["a forwarded host that no URL can have", { ...PROXY, HTTP_X_FORWARDED_HOST: "%10.0.0.2" }, { host: "a.test" }],
  ["ports out of range", { ...PROXY, HTTP_X_FORWARDED_HOST: "b:99999", HTTP_X_FORWARDED_PORT: "65536" }, { port: 80 }],
  ["a forwarded port", { ...PROXY, HTTP_X_FORWARDED_PORT: "1, 8443" }, { port: 8443 }],
  [
    "a forwarded port, in the URL",
    { ...PROXY, ...CLAIMS, HTTP_X_FORWARDED_PORT: "8443" },
    { url: "https://b.test:8443" },
  ],
  ["an inner proxy's own port 80", { ...PROXY, ...CLAIMS, HTTP_X_FORWARDED_PORT: "80" }, { url: "https://b.test" }],
  ["a host's own port", { ...PROXY, HTTP_HOST: "a:81", HTTP_X_FORWARDED_PORT: "82" }, { url: "http://a:81" }],
  ["a stranger's port", { HTTP_HOST: "a.test", HTTP_X_FORWARDED_PORT: "8443" }, { url: "http://a.test" }],
  ["the nearest proxy's proto", { ...PROXY, HTTP_X_FORWARDED_PROTO: "https,http" }, { scheme: "http" }],
  ["a bad proto", { ...PROXY, HTTP_X_FORWARDED_PROTO: "ftp", HTTP_X_FORWARDED_SCHEME: "https" }, { scheme: "https" }],
  [
    "a malformed host",
    { HTTP_HOST: "a/b@c", SERVER_NAME: "::1", SERVER_PORT: "81" },
    { url: "http://[::1]:81", hostname: "::1" },
  ],
  ["a method", { REQUEST_METHOD: "PATCH" }, { isPatch: true, isGet: false, isPost: false }],
  ["a length", { CONTENT_LENGTH: "12", HTTP_X_REQUESTED_WITH: "XMLHttpRequest" }, { contentLength: 12, xhr: true }],
  ["languages", { HTTP_ACCEPT_LANGUAGE: "pt;q=0.5" }, { acceptLanguage: [["pt", 0.5]], acceptEncoding: [] }],
])("reads %s", (_, env, expected) => {
  expect(pick(new RackRequest(env), expected)).toStrictEqual(expected);
});

test("headers are found by their HTTP names", () => {
  const request = new RackRequest({ CONTENT_TYPE: "a/b", HTTP_X_ID: "7", HTTP_ACCEPT: "b/*" });
  expect(["Content-Type", "x-id", "none"].map((name) => request.header(name))).toEqual(["a/b", "7", undefined]);
  expect(request.accepts("a/a", "b/b")).toBe("b/b");
});

test("layers share the query and cookies until their source is rewritten", () => {
  const env = { QUERY_STRING: "a=1", HTTP_COOKIE: "c=1" };
  new RackRequest(env).query.b = "2";
  new RackRequest(env).cookies.d = "2";
  const request = new RackRequest(env);
  expect({ ...request.query, ...request.cookies }).toEqual({ a: "1", b: "2", c: "1", d: "2" });
  Object.assign(env, { QUERY_STRING: "a=3", HTTP_COOKIE: "c=3" });
  expect({ ...request.query, ...request.cookies }).toEqual({ a: "3", c: "3" });
});
