import { Builder, etag, fromFetch } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { Hono } from "hono";
import { cors as honoCors } from "hono/cors";
import { expect, test } from "vitest";

const ok = () => [200, {}, ["ok"]];
const own = (app) => (env) => app(env);

// Vitest fails the run if one of these leaves an unhandled rejection behind.
test.each([
  ["mount an app with map(", () => new Builder().map("/a", async () => ok())],
  ["mount an app with map(", () => new Builder().map("/a", fromFetch(ok))],
  ["configure must not be async", () => Builder.app(async (builder) => builder.run(ok))],
  ["write use(f, options)", () => new Builder(ok).use(own({ origin: "*" })).toApp()],
  ["returned Promise, not an app", () => new Builder(ok).use(honoCors()).toApp()],
  ["in fromFetch()", () => new Builder(new Hono())],
  ['no layer "undefined"', () => new Builder(ok).use(etag).delete(undefined)],
])("a mistake in a stack is refused with: %s", (message, build) => {
  expect(build).toThrow(message);
});

test.each([
  ["https://a.example:443/", "https://a.example/", 200],
  ["https://a.example:443/", "https://a.example:8443/", 404],
  ["http://bücher.example/", "http://xn--bcher-kva.example/", 200],
])("a mount at %s answers %s with %i", async (location, url, status) => {
  const app = new Builder().map(location, (mount) => mount.run(ok));
  expect((await new MockRequest(app).get(url)).status).toBe(status);
});
