import { Builder, csrf, json, RackRequest, redirect, router, session, setCookieHeader, text } from "edge-rack";
import { CookieJar, MockRequest } from "edge-rack/mock";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";

/** `/301?to=…` redirects; any other path tells what it got. */
async function echo(env) {
  const request = new RackRequest(env);
  const status = Number(env.PATH_INFO.slice(1));
  if (status) return [status, { location: request.query.to ?? env.PATH_INFO, "set-cookie": `seen=${status}` }, []];
  return json({
    method: env.REQUEST_METHOD,
    type: env.CONTENT_TYPE,
    body: await request.text(),
    cookie: env.HTTP_COOKIE,
  });
}

test("json is sent as the body, whatever its value", async () => {
  const client = new MockRequest(echo);
  for (const value of [{ name: "é" }, null, false, ""]) {
    const sent = (await client.post("/", { json: value })).json();
    expect(sent).toEqual({ method: "POST", type: "application/json", body: JSON.stringify(value) });
  }
  const headers = { "Content-Type": "application/merge-patch+json" };
  expect((await client.patch("/", { json: {}, headers })).json().type).toBe("application/merge-patch+json");
});

test("unless it is asked to, it keeps no cookie and follows no redirect", async () => {
  const client = new MockRequest(echo);
  expect((await client.get("/302?to=/")).status).toBe(302);
  expect((await client.get("/")).json().cookie).toBeUndefined();
});

test("defaults apply to every request, and a request's own options win", async () => {
  const app = (env) => json([env.HTTP_A, env.HTTP_B, env["fetch.bindings"].NAME]);
  const client = new MockRequest(app, { headers: { a: "1", B: "2" }, bindings: { NAME: "x" } });
  expect((await client.get("/", { headers: new Headers({ b: "3" }) })).json()).toEqual(["1", "3", "x"]);
});

test("a login with a session and a CSRF token works as in a browser", async () => {
  const app = new Builder()
    .use(session, { secrets: "s".repeat(64) })
    .use(csrf)
    .run(
      router((r) =>
        r
          .get("/", (env) => text(env["rack.session"].get("name") ?? env["rack.csrf_token"]()))
          .post("/login", (env) => {
            env["rack.session"].set("name", "Ana");
            return redirect("/");
          }),
      ),
    );
  const jar = new CookieJar();
  const browser = new MockRequest(app, { jar, followRedirects: true, lint: true });
  const headers = { "x-csrf-token": (await browser.get()).body };
  expect(await browser.post("/login", { headers })).toMatchObject({ body: "Ana", url: "http://example.org/" });
  jar.clear();
  expect((await browser.post("/login", { headers })).status).toBe(403);
});

describe("redirects", () => {
  const browser = () => new MockRequest(echo, { followRedirects: true, jar: new CookieJar() });

  test.each([
    ["POST", 301, "GET"],
    ["POST", 302, "GET"],
    ["PUT", 302, "PUT"],
    ["PUT", 303, "GET"],
    ["POST", 307, "POST"],
    ["POST", 308, "POST"],
  ])("a %s that gets %d goes on as %s, with the cookie that it was given", async (method, status, next) => {
    const content = next === "GET" ? { body: "" } : { type: "application/x-www-form-urlencoded", body: "a=1" };
    const response = await browser().request(method, `/${status}?to=end`, { params: { a: 1 } });
    expect(response.json()).toEqual({ method: next, cookie: `seen=${status}`, ...content });
  });

  test("one to https is followed, and one to another host is not", async () => {
    const follow = (to, options) => browser().get("/302", { params: { to }, ...options });
    expect((await follow("https://example.org/a#top")).url).toBe("https://example.org/a");
    expect((await follow("https://other.example/")).status).toBe(302);
    expect((await follow("http://shop.test/a", { headers: { host: "shop.test" } })).json().cookie).toBe("seen=302");
  });

  test("a loop, and a stream that is asked for twice, are errors", async () => {
    await expect(browser().get("/302")).rejects.toThrow("over 20 redirects");
    await expect(browser().post("/307?to=/", { body: new Blob(["a"]).stream() })).rejects.toThrow("the body again");
  });
});

describe("CookieJar", () => {
  test.each([
    ["a=1", "http://shop.test/cart/x", "a=1"],
    ["a=1", "http://shop.test/carts", ""],
    ["a=1; path=/", "http://shop.test/", "a=1"],
    ["a=1; path=/", "http://www.shop.test/", ""],
    ["a=1; path=/; Domain=.Shop.test", "http://www.shop.test/", "a=1"],
    ["a=1; path=/; domain=other.test", "http://other.test/", ""],
    ["a=1; secure", "http://shop.test/cart", ""],
    ["a=1; secure", "https://shop.test/cart", "a=1"],
    ["a=1; expires=Thu, 01 Jan 1970 00:00:00 GMT", "http://shop.test/cart", ""],
    ["a=1; expires=Thu, 01 Jan 1970 00:00:00 GMT; max-age=60", "http://shop.test/cart", "a=1"],
    ["a=1; expires=never", "http://shop.test/cart", "a=1"],
  ])("%s, set at /cart/view, gives %s the header '%s'", (line, url, header) => {
    const jar = new CookieJar();
    jar.set(line, "https://shop.test/cart/view");
    expect(jar.header(url)).toBe(header);
  });

  test("a cookie is replaced or deleted by name and path, and the longest path comes first", () => {
    const jar = new CookieJar();
    for (const line of ["a=1", "b=2", "a=3; path=/x", "a=4", "b=; max-age=0"]) jar.set(line);
    expect(jar.header("http://example.org/x")).toBe("a=3; a=4");
  });

  fuzz("any value comes back whole", fc.string({ unit: "grapheme" }), (value) => {
    const jar = new CookieJar();
    jar.set(setCookieHeader("a", value));
    expect(jar.get("a")).toBe(value);
  });
});
