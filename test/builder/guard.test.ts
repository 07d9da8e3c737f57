import { Builder, bearerAuth, csrf, json, session, urlMap } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";

const headers = { authorization: "Bearer sesame" };

onEveryHost(import.meta.url, (host) => {
  test.each([
    ...["/api", "/api/", "/api/notes", "/api/longer/x", "/api?x", "/v1/api/notes"],
    ...["//api/notes", "/%61pi/notes", "/x/../api/notes", "/x/%2e%2e/api", "/api\\notes", "/./api"],
    ...["/API/notes", "/api%2Fnotes", "/api%5cnotes", "/api;v=1/notes", "/x%2F..%2Fapi", "/x/..;/api", "/api%2F%FF"],
    ...["/api/x%2F..%2F..%2Fopen", "/priv%C3%A9/x", "/prive%CC%81/x", "/PRIV%C3%89"],
  ])("%s is guarded", async (path) => {
    expect((await host.request(path)).status).toBe(401);
  });

  test.each(["/", "/apiary", "/x/api", "/api.json", "/v1/notes", "/prive"])("%s is open", async (path) => {
    expect((await host.request(path)).status).toBe(200);
  });

  test("the app sees the whole path, and a longer mount still takes its own", async () => {
    expect((await host.request("/api/notes", { headers })).json()).toEqual(["", "/api/notes"]);
    expect((await host.request("/api/longer/x", { headers })).json()).toEqual(["/api/longer", "/x"]);
  });
});

const named = (name) => (env) => json([name, env.PATH_INFO]);
const auth = (builder) => builder.use(bearerAuth, { token: "sesame" });
const pass = (app) => app;
const get = (app, url, options = {}) => new MockRequest(app).get(url, { lint: true, ...options });

const STATEMENTS = [
  (builder) => builder.use(pass),
  ...["/", "/api", "/api/notes", "/v1", "http://example.org/", "/*", "/api/*", "/api/notes/*"].flatMap((location) => [
    (builder) => builder.map(location, (mount) => mount.run(named(location))),
    (builder) => builder.map(location, (mount) => mount.use(pass)),
  ]),
  (builder) => builder.map("/v1", (mount) => mount.map("/other", (other) => other.run(named("other")))),
  ...["/*", "/v1/*"].map(
    (location) => (builder) => builder.map(location, (guard) => guard.map("/v1", (v1) => v1.use(pass))),
  ),
];

fuzz(
  "no other statement, in any order, gets round a guard or changes what it lets through",
  fc.tuple(fc.array(fc.constantFrom(...STATEMENTS), { maxLength: 5 }), fc.nat(5)),
  async ([statements, place]) => {
    const stack = (all) => all.reduce((builder, add) => add(builder), new Builder(named("app"))).toApp();
    const open = stack(statements);
    const guarded = stack(statements.toSpliced(place, 0, (builder) => builder.map("/api/*", auth)));
    for (const path of ["/api", "/api/notes/1", "/v1/api/notes", "/v1/v1/api", "/else"]) {
      const url = `http://example.org${path}`;
      const { status, body } = await get(guarded, url);
      if (path.startsWith("/api")) expect(status, path).toBe(401);
      else if (path === "/else") expect(status, path).toBe(200);
      else expect(body, path).not.toMatch(/^\["app","\/api/);
      expect(await get(guarded, url, { headers })).toHaveProperty("status", (await get(open, url)).status);
    }
  },
);

test.each(["/api/*", "/api/**", "/api/*path", "/api/*/", "http://example.org/api/*", "/*"])(
  "%s is a guard",
  async (location) => {
    const app = new Builder(named("app")).map(location, auth);
    expect((await get(app, "http://example.org./api/x")).status).toBe(401);
    expect((await get(app, "http://other.org/x")).status).toBe(location === "/*" ? 401 : 200);
  },
);

test("a guard for one host leaves the others open", async () => {
  expect((await get(new Builder(named("app")).map("http://a.org/*", auth), "http://b.org/")).status).toBe(200);
});

test("guards run once each, in the order of writing", async () => {
  const seen = [];
  const note = (name) => (builder) => builder.use((app) => (env) => seen.push(name) && app(env));
  const stack = new Builder(named("app")).map("/a/b/*", note("b")).map("/*", note("all"));
  await get(stack.map("/", note("root")).map("/a/b/c", note("c")), "/a/b/c");
  await get(stack, "/a/b");
  expect(seen).toEqual(["b", "all", "c", "b", "all", "root"]);
});

test("a guard's own app takes what no longer mount does, with the keys that the guard provides", async () => {
  const app = new Builder()
    .map("/api/*", (api) => api.use(session, { secrets: ["s".repeat(64)] }).run(new Builder(named("api")).use(csrf)))
    .map("/api/notes", (notes) => notes.run(named("notes")));
  expect((await get(app, "/api/x")).json()).toEqual(["api", "/api/x"]);
  expect((await get(app, "/api/notes/1")).json()).toEqual(["notes", "/1"]);
  expect((await get(urlMap({ "/api/*": named("api") }), "/api/x")).json()).toEqual(["api", "/api/x"]);
});

test("a guard covers a shortened path in the Builder that it runs", async () => {
  const inner = new Builder(named("app")).map("/v1", (v1) => v1.use(pass));
  expect((await get(new Builder(inner).map("/api/*", auth), "/v1/api")).status).toBe(401);
});

test.each(["", "/api"])("a map inside a guard lies below it, when written as %j and its own path", async (start) => {
  const inside = (api) =>
    api
      .use(session, { secrets: ["s".repeat(64)] })
      .map(`${start}/admin/*`, (admin) => auth(admin).map("/users", (users) => users.run(named("users"))))
      .map(`${start}/notes`, (notes) => notes.use(csrf).run(named("notes")));
  const app = new Builder(named("app")).map("/api/*", inside);
  expect((await get(app, "/api/admin/x")).status).toBe(401);
  expect((await get(app, "/api/admin/users")).status).toBe(401);
  expect((await get(app, "/api/admin/users/1", { headers })).json()).toEqual(["users", "/1"]);
  expect((await get(app, "/api/x")).json()).toEqual(["app", "/api/x"]);
  expect((await get(app, "/notes")).json()).toEqual(["app", "/notes"]);

  const alone = new Builder().map("/api/*", inside);
  expect((await get(alone, "/api/notes/1")).json()).toEqual(["notes", "/1"]);
  expect((await get(alone, "/api/x")).status).toBe(404);
});

test("a guard that can't work is refused when the stack is built", () => {
  expect(() => new Builder().map("/api/*", auth).toApp()).toThrow("map(/api/*) wraps only what follows it");
  const late = (mounted) =>
    new Builder(named("app"))
      .map(mounted, (mount) => mount.run(named("early")))
      .use(session, { secrets: ["s".repeat(64)] })
      .map("/api/*", (api) => api.use(csrf))
      .toApp();
  expect(() => late("/api/early")).toThrow('csrf needs env["rack.session"]');
  expect(() => late("/health")).not.toThrow();
});

test.each(["/users/:id", "/users/:id/*", "/a/*/b", "/api*"])("%s is literal, and says so once", async (location) => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const stack = new Builder().map(location, (mount) => mount.run(named("mount")));
  expect((await get(stack, location)).status).toBe(200);
  expect((await get(stack, location.replace(/:id|\*/, "7"))).status).toBe(404);
  expect(warn.mock.calls).toEqual([[`map: ${location} is literal; the only pattern is a final /*`]]);
});
