import { hostAuthorization, text } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => text("ok");
const get = (app, url = "/", options = {}) => new MockRequest(app).get(url, { lint: true, ...options });

onEveryHost(import.meta.url, (host) => {
  test.each([
    ["shop.example", 200],
    ["A.b.Shop.example.:8443", 200],
    ["myshop.example", 403],
    ["shop.example.test", 403],
  ])("hostAuthorization answers the host %s with %i", async (name, status) => {
    expect((await host.request("/all", { headers: { host: name } })).status).toBe(status);
  });
});

test.each([
  [undefined, "{ hosts, skip }"],
  [{ hosts: [] }, "one host or more"],
  [{ hosts: ["localhost:3000"] }, "no scheme or port"],
])("refuses %o when the stack is built", (options, message) => {
  expect(() => hostAuthorization(ok, options)).toThrow(message);
});

test.each([
  ["http://a.shop.example/", undefined, 200],
  ["http://shop.example/", undefined, 403],
  ["http://[::1]:3000/", undefined, 200],
  ["http://xn--bcher-kva.example/", undefined, 200],
  ["http://a.shop.example/", "other.example", 403],
  ["http://other.example/", "a.shop.example", 403],
  ["http://other.example/up", undefined, 200],
])("hostAuthorization answers %s, forwarded for %s, with %i", async (url, forwarded, status) => {
  const hosts = ["*.shop.example", "[::1]", "Bücher.example"];
  const app = hostAuthorization(ok, { hosts, skip: (env) => env.PATH_INFO === "/up" });
  const headers = forwarded ? { "x-forwarded-host": forwarded } : {};
  expect((await get(app, url, { headers, REMOTE_ADDR: "127.0.0.1" })).status).toBe(status);
});

test("hostAuthorization asks its test once about a host", async () => {
  const asked = [];
  const { status } = await get(
    hostAuthorization(ok, { hosts: async (host) => asked.push(host) > 0 }),
    "http://a.example:81/",
  );
  expect([status, asked]).toEqual([200, ["a.example"]]);
});
