import { Builder, basicAuth, csrf, etag, json, router, text } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { fuzz } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  const authorization = "Bearer right";

  test.each([
    ["/", "/", {}],
    ["/notes/7", "/notes/:id", { id: "7" }],
    ["//notes//7/", "/notes/:id", { id: "7" }],
    ["/notes/new", "/notes/new", {}],
    ["/notes/%6Eew", "/notes/new", {}],
    ["/notes/new/tags/red", "/notes/:id/tags/:tag", { id: "new", tag: "red" }],
    ["/notes/a%2Fb%20%2541+", "/notes/:id", { id: "a/b %41+" }],
    ["/notes/e%CC%81", "/notes/:id", { id: "e\u0301" }],
    ["/caf%c3%a9", "/café", {}],
    ["/files", "/files/*path", { path: "" }],
    ["/files/a/r%C3%A9sum%C3%A9.pdf", "/files/*path", { path: "a/résumé.pdf" }],
    ["/files/npm/@scope%2fname%20x", "/files/*path", { path: "npm/@scope%2Fname x" }],
    ["/files/a%5Cb//c/", "/files/*path", { path: "a%5Cb/c" }],
    ["/v1", "/v1", {}],
    ["/v1/notes/7", "/v1/notes/:id", { id: "7" }],
  ])("%s is routed to %s, which outer layers can read afterwards", async (path, route, params) => {
    const response = await host.request(path);
    expect(response.json()).toEqual({ route, params, path: expect.any(String) });
    expect(decodeURI(response.headers["x-route"])).toBe(route);
  });

  test("HEAD gets the headers of GET, and no body", async () => {
    const { body } = await host.request("/notes/7");
    const head = await host.request("/notes/7", { method: "HEAD" });
    expect(head).toMatchObject({ status: 200, body: "", headers: { "content-length": String(body.length) } });
  });

  test("another method gets 405, and OPTIONS 204, with the methods of every pattern that matches", async () => {
    const headers = { allow: "GET, HEAD, DELETE, OPTIONS" };
    expect(await host.request("/notes/new", { method: "PUT" })).toMatchObject({ status: 405, headers });
    expect(await host.request("/notes/new", { method: "OPTIONS" })).toMatchObject({ status: 204, headers });
    const removed = await host.request("/notes/new", { method: "DELETE", headers: { authorization } });
    expect(removed.json().params).toEqual({ id: "new" });
  });

  test("a miss is a 404 that lets the next app try", async () => {
    expect((await host.request("/notes/7/tags")).status).toBe(404);
    expect((await host.request("/nothing", { method: "OPTIONS" })).status).toBe(404);
    expect((await host.request("/cascade/nothing")).body).toBe("the next app");
  });

  test("errorHandler gives a 405 its form, and keeps allow", async () => {
    const response = await host.request("/handled/open", { method: "POST" });
    expect(response.headers.allow).toBe("GET, HEAD, OPTIONS");
    expect(response.json()).toMatchObject({ status: 405, title: "Method Not Allowed" });
  });

  test("a group's middleware guards its own routes only, and leaves the path alone", async () => {
    expect((await host.request("/notes/7", { method: "DELETE" })).status).toBe(401);
    const allowed = await host.request("/notes/7", { method: "DELETE", headers: { authorization } });
    expect(allowed.json().path).toBe("/notes/7");
    expect((await host.request("/open")).status).toBe(200);
  });

  test.each(["private", "secret"])("no spelling reaches /files/%s/x unguarded", async (name) => {
    const encoded = `%${name.charCodeAt(0).toString(16)}${name.slice(1)}`;
    for (const path of [`${name}/x`, `/${name}//x`, `${encoded}/x`, `a/../${name}/x`]) {
      expect([308, 401, 404], path).toContain((await host.request(`/files/${path}`)).status);
    }
  });

  test("a rest that would name another route once decoded is refused, and any other stays encoded", async () => {
    for (const path of ["private%2Fx", "private%5Cx", "a/..%2Fprivate/x", "..%2F..%2Fetc"]) {
      expect((await host.request(`/files/${path}`)).status, path).toBe(400);
    }
    // The router knows nothing of the mount that guards /files/secret.
    expect((await host.request("/files/secret%2Fx")).json().params.path).toBe("secret%2Fx");
  });

  test("a preflight reaches the cors of the route that it asks about", async () => {
    const origin = "https://app.example.com";
    const ask = (method) =>
      host.request("/notes/7", { method: "OPTIONS", headers: { origin, "access-control-request-method": method } });
    expect(await ask("DELETE")).toMatchObject({ status: 204, headers: { "access-control-allow-origin": origin } });
    const open = await ask("GET");
    expect([open.status, open.headers["access-control-allow-origin"]]).toEqual([204, undefined]);
  });

  test("the routes behind one use share its instance", async () => {
    const statuses = [];
    for (const name of ["a", "b", "a"]) statuses.push((await host.request(`/limited/${name}`)).status);
    expect(statuses).toEqual([200, 200, 429]);
  });

  test("requests that overlap in a shared middleware keep their own routes and parameters", async () => {
    const numbers = Array.from({ length: 20 }, (_, n) => String(n));
    const answers = await Promise.all(
      numbers.map((n) => host.request(`/slow/${n}`, { method: n % 2 ? "PUT" : "GET" })),
    );
    expect(answers.map((answer, n) => (n % 2 ? answer.json().put : answer.json().params.n))).toEqual(numbers);
  });

  test("a query is parsed only if the handler reads it", async () => {
    expect((await host.request("/query?a[b]=1&c=x+y")).json()).toEqual({ a: { b: "1" }, c: "x y" });
    expect((await host.request("/query?a=1&a[b]=2")).status).toBe(400);
    expect((await host.request("/open?a=1&a[b]=2")).status).toBe(200);
  });

  test("a Fetch handler takes every method", async () => {
    for (const method of ["GET", "PROPFIND", "OPTIONS"]) {
      expect((await host.request("/fetch/a/b", { method })).body).toBe(`${method} /fetch/a/b`);
    }
  });

  test("users' text stays text in a page and in a redirect", async () => {
    expect((await host.request("/page/%22%3E%3Cb%3E")).body).toBe(
      '<p title="&quot;&gt;&lt;b&gt;">&quot;&gt;&lt;b&gt;</p>',
    );
    const response = await host.request(`/away?to=${encodeURIComponent("/\\日本 %41\r\nx: y")}`);
    expect(response).toMatchObject({ status: 303, headers: { location: "/%5C%E6%97%A5%E6%9C%AC%20%41%0D%0Ax:%20y" } });
  });
});

const ok = () => text("ok");

test("the router is synchronous when its handler, middleware and schemas are", () => {
  const schemas = { params: z.object({ id: z.coerce.number() }), query: z.object({ q: z.string() }) };
  const app = router((r) => r.use(etag).get("/:id", schemas, (_, { params, query }) => json([params.id, query.q])));
  expect(app(envFor("/7?q=a"))).toEqual([200, expect.anything(), ['[7,"a"]']]);
});

test("middleware runs in the order of writing, and may call the route again, also around another router", async () => {
  const trail = [];
  const mark = (app, name) => (env) => trail.push(name) && app(env);
  const twice = (app) => (env) => app(env) && app(env);
  const inner = router((r) => r.use(mark, "inner").get("/a/:id", (_, { params }) => text(params.id)));
  const app = router((r) =>
    r
      .use(mark, "first")
      .use(twice)
      .group((g) => g.use(mark, "group").get("/*rest", inner)),
  );
  expect((await new MockRequest(app).get("/a/7", { lint: true })).body).toBe("7");
  expect(trail).toEqual(["first", "group", "inner", "group", "inner"]);
});

test.each([
  [{}, "/7?page=2", { page: "2" }],
  [{}, "/7", {}],
  [{ query: z.object({ page: z.coerce.number() }) }, "/7?page=2", { page: 2 }],
])("a copy of the handler's input has the query (%#)", async (options, url, query) => {
  const app = router((r) => r.get("/:id", options, (_, input) => json({ ...input })));
  expect((await new MockRequest(app).get(url)).json()).toEqual({ params: { id: "7" }, query });
});

test("a Builder and an object are handlers", async () => {
  const app = router((r) => r.get("/a", new Builder().use(etag).run(ok)).get("/b", { call: ok }));
  expect((await new MockRequest(app).get("/a")).headers.etag).toMatch(/^W\//);
  expect((await new MockRequest(app).get("/b")).body).toBe("ok");
});

test("a middleware that lacks what it needs says so", async () => {
  await expect(new MockRequest(router((r) => r.use(csrf).get("/", ok))).get("/")).rejects.toThrow(
    "use session before it",
  );
});

test.each([
  [(r) => r.get("/a/:id", ok).get("/a/:slug/", ok), "GET /a/:slug/ matches the same requests as GET /a/:id"],
  [(r) => r.get("/é", ok).group((g) => g.get("/%C3%A9", ok)), "matches the same requests"],
  [(r) => r.get("notes", ok), "must start with /"],
  [(r) => r.get("/a/*", ok), "such as :id or *path"],
  [(r) => r.get("/a/:id?", ok), "a parameter is a whole segment"],
  [(r) => r.get("/a/:name.json", ok), "a parameter is a whole segment"],
  [(r) => r.get("/a/:__proto__", ok), "a parameter is a whole segment"],
  [(r) => r.get("/a/{id}", ok), "a segment is plain text, :name or *name"],
  [(r) => r.get("/@:user", ok), "a segment is plain text"],
  [(r) => r.get("/a?b=1", ok), "a segment is plain text"],
  [(r) => r.get("/a/../b", ok), "a segment is plain text"],
  [(r) => r.get("/:a/:a", ok), "names a twice"],
  [(r) => r.get("/*a/b", ok), "goes on after *a"],
  [(r) => r.get("/"), "GET /: the handler is undefined"],
  [(r) => r.get("/", etag, ok), "give it middleware with group"],
  [(r) => r.post("/", z.object({}), ok), "as in { body: schema }"],
  [(r) => r.post("/", { json: z.object({}) }, ok), "there is no option json"],
  [(r) => r.post("/", { body: { title: z.string() } }, ok), "it must be a Standard Schema"],
  [(r) => r.post("/", { body: undefined }, ok), "it must be a Standard Schema"],
  [(r) => r.get("/", ok).use(basicAuth, { users: {} }), "no route follows use(basicAuth)"],
  [(r) => r.group((g) => g.use(etag)).get("/", ok), "no route follows use(etag)"],
  [(r) => r.use(basicAuth, {}).get("/", ok), "basicAuth: give either"],
  [(r) => r.group("/admin", ok), "it must be a function"],
  [async (r) => r.get("/", ok), "without async"],
])("a mistake is refused when the router is built: %s", (configure, message) => {
  expect(() => router(configure)).toThrow(message);
});

const patterns = fc.uniqueArray(
  fc
    .tuple(fc.array(fc.constantFrom("a", "b", ":"), { maxLength: 3 }), fc.boolean())
    .map(([segments, rest]) => (rest ? [...segments, "*"] : segments)),
  { selector: String, maxLength: 12 },
);
const paths = fc.array(fc.constantFrom("a", "b", "c", ":", "*", "é %", "constructor"), { maxLength: 4 });

fuzz(
  "the most specific pattern that matches wins, in any order of writing",
  fc.tuple(patterns, paths),
  async ([all, path]) => {
    const written = (pattern) => `/${pattern.map((part, at) => (/\w/.test(part) ? part : `${part}p${at}`)).join("/")}`;
    const app = router((r) => {
      for (const pattern of all) r.get(written(pattern), (env, { params }) => json([env["rack.route"], params]));
    });
    const matches = (pattern) =>
      (pattern.at(-1) === "*" ? path.length >= pattern.length - 1 : path.length === pattern.length) &&
      pattern.every((part, at) => !/\w/.test(part) || part === path[at]);
    const rank = (pattern) => pattern.map((part) => ({ ":": 1, "*": 2 })[part] ?? 0).join("");
    const [best] = all.filter(matches).sort((a, b) => rank(a).localeCompare(rank(b)));

    const response = await new MockRequest(app).get(`/${path.map(encodeURIComponent).join("/")}`);
    if (!best) return expect(response.status).toBe(404);
    const values = best.flatMap((part, at) =>
      /\w/.test(part) ? [] : [[`p${at}`, part === ":" ? path[at] : path.slice(at).join("/")]],
    );
    expect(response.json()).toEqual([written(best), Object.fromEntries(values)]);
  },
);
