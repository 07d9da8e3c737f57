// The rules, on a clock that the tests move. hosts.test.ts has what depends on a runtime.
import {
  Builder,
  cache,
  closeBody,
  cspNonce,
  ForwardRequest,
  memoryCacheStore,
  readBody,
  recursive,
  refuse,
  secureHeaders,
  session,
} from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

const START = Date.UTC(2030, 0, 1);
beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: START }));
afterEach(() => vi.useRealTimers());

const wait = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
const at = (seconds) => new Date(START + seconds * 1000).toUTCString();
const cc = (value, more) => ({ "cache-control": value, ...more });
const FRESH = cc("max-age=60");

/** A cache in front of an app that answers with `site.answer`, and by default with the number of the call. */
function siteWith(answer, options, outer = new Builder()) {
  const site = { answer, seen: [] };
  const app = async (env) => {
    const number = String(site.seen.push({ ...env }));
    const given = typeof site.answer === "function" ? await site.answer(env) : site.answer;
    const [status, headers, body] = Array.isArray(given) ? given : [200, given];
    return [status, headers, body ?? ([204, 304].includes(status) ? [] : number)];
  };
  site.app = outer.use(cache, options).run(app).toApp();
  site.client = new MockRequest(site.app, { lint: true });
  site.get = (headers, url = "/") => site.client.get(url, { headers });
  site.body = async (...request) => (await site.get(...request)).body;
  return site;
}

async function isReused(answer, { first, second = first, seconds = 0, options } = {}) {
  const site = siteWith(answer, options);
  await site.get(first);
  wait(seconds);
  await site.get(second);
  return site.seen.length === 1;
}

describe("freshness", () => {
  test.each([
    [cc("max-age=60"), 60],
    [cc('MAX-AGE="060", max-age=5'), 60],
    [cc("max-age=5, s-maxage=60"), 60],
    [cc("max-age=60", { expires: at(5) }), 60],
    [cc("max-age=60", { age: "20" }), 40],
    [cc("max-age=60", { date: at(-20) }), 40],
    [cc("max-age=60", { age: "soon" }), 60],
    [{ expires: at(1060), date: at(1000) }, 60],
    [{ "last-modified": at(-600) }, 60],
    [{ "last-modified": at(-1e8) }, 86_400],
    [cc("no-store", { "cdn-cache-control": "max-age=60" }), 60],
    [cc("max-age=60", { "cdn-cache-control": "max-age=5, &" }), 60],
    [cc("max-age=60, no-store, must-understand"), 60],
  ])("%j lasts %i seconds", async (headers, seconds) => {
    expect(await isReused(headers, { seconds: seconds - 1 })).toBe(true);
    vi.setSystemTime(START);
    expect(await isReused(headers, { seconds })).toBe(false);
  });

  test.each([
    [{}],
    [cc("max-age=-1")],
    [cc("max-age=60, no-store")],
    [cc("max-age=60, no-cache")],
    [{ expires: "0", "last-modified": at(-1e6) }],
    [{ pragma: "no-cache", "last-modified": at(-1e6) }],
    [cc("max-age=60", { "cdn-cache-control": "no-store" })],
    [cc("max-age=60", { vary: "a, *" })],
    [cc("max-age=60", { "content-type": "text/event-stream" })],
    [cc("max-age=60", { "x-large": "x".repeat(70_000) })],
    [cc("max-age=60", { "cache-tag": Array.from({ length: 129 }, (_, tag) => tag).join() })],
    [[403, { "last-modified": at(-1e6) }]],
    [[429, FRESH]],
    [[206, FRESH]],
    [[599, cc("max-age=60, must-understand")]],
  ])("response %# is not reused", async (answer) => expect(await isReused(answer)).toBe(false));

  test.each([204, 301, 404, 500])("a %i with a lifetime is reused", async (status) => {
    expect(await isReused([status, FRESH])).toBe(true);
  });

  test("a hit has its age, the first date and a report after those of other caches", async () => {
    const site = siteWith(cc("max-age=60", { "cache-status": "inner; hit", connection: "x-hop", "x-hop": "1" }));
    expect((await site.get()).headers["cache-status"]).toBe(
      "inner; hit, edge-rack; fwd=uri-miss; fwd-status=200; stored",
    );
    wait(7);
    const { headers } = await site.get();
    expect(headers).toMatchObject({ age: "7", date: at(0), "cache-status": "inner; hit, edge-rack; hit; ttl=53" });
    expect(headers["content-type"]).toMatch(/^text\/plain/);
    expect(headers).not.toHaveProperty("x-hop");
  });

  test("a hit is synchronous, and nothing that is done to a response changes the next", async () => {
    const bytes = new Uint8Array([1]);
    const app = cache(() => [200, FRESH, bytes]);
    await app(envFor());
    bytes[0] = 2;
    app(envFor())[1]["set-cookie"] = "a=1";
    expect(app(envFor())).toEqual([200, expect.not.objectContaining({ "set-cookie": "a=1" }), new Uint8Array([1])]);
  });

  test.each([
    ["no-cache", 10, false],
    ["max-age=0", 0, false],
    ["max-age=20", 10, true],
    ["max-age=5", 10, false],
    ["min-fresh=55", 10, false],
    ["max-stale=20", 70, true],
    ["max-stale=5", 70, false],
    ["max-stale", 700, true],
  ])("a request with %s, after %i seconds: %s", async (wish, seconds, reused) => {
    expect(await isReused(FRESH, { second: cc(wish), seconds })).toBe(reused);
  });

  test("no-store in a request stores nothing, and only-if-cached never reaches the app", async () => {
    const site = siteWith(FRESH);
    await site.get(cc("no-store"));
    expect((await site.get(cc("only-if-cached"))).status).toBe(504);
    await site.get();
    expect(await site.body(cc("only-if-cached"))).toBe("2");
  });
});

describe("one visitor's answer never reaches another", () => {
  const COOKIE = { cookie: "id=1" };
  const TOKEN = { authorization: "Bearer 1" };

  test.each([
    [cc("public, max-age=60", { "set-cookie": ["a=1"] }), {}],
    [cc("private, max-age=60"), {}],
    [cc('private="x", max-age=60'), {}],
    [cc("max-age=60; private"), {}],
    [cc("private", { "cdn-cache-control": "max-age=60" }), {}],
    [FRESH, TOKEN],
    [{ "last-modified": at(-1e6) }, COOKIE],
    [{}, COOKIE],
    [{ "last-modified": at(-1e6) }, { "x-api-key": "1" }],
    [{}, { "private-token": "1" }],
    [{}, { "x-forwarded-user": "ann" }],
    [cc("max-age=0", { etag: '"a"' }), COOKIE],
    [cc("max-age=0, must-revalidate", { etag: '"a"' }), TOKEN],
    [FRESH, { "x-http-method-override": "DELETE" }],
    [FRESH, { "x-original-url": "/admin" }],
    [FRESH, { connection: "accept-language" }],
  ])("%j, asked with %j", async (answer, first) => {
    for (const wish of ["max-stale", "only-if-cached, max-stale", "stale-if-error=99", ""]) {
      const site = siteWith(answer, { defaultSeconds: 60 });
      await site.get(first);
      site.answer = (env) => (env.HTTP_IF_NONE_MATCH ? [304, {}] : refuse(env, 502, "away"));
      const { status, headers } = await site.get(cc(wish));
      expect([status >= 502, headers["set-cookie"]]).toEqual([true, undefined]);
    }
  });

  test("what the origin offers to all is shared", async () => {
    expect(await isReused(FRESH, { first: COOKIE, second: { cookie: "id=2" } })).toBe(true);
    expect(await isReused(cc("public, max-age=60"), { first: TOKEN, second: {} })).toBe(true);
    expect(await isReused(cc("s-maxage=60"), { first: {}, second: TOKEN })).toBe(true);
    const first = { "user-agent": "a browser", "sec-fetch-user": "?1" };
    expect(await isReused({ "last-modified": at(-1e6) }, { first })).toBe(true);
  });

  test("a visitor with credentials is not sent a page that was not offered to all", async () => {
    expect(await isReused(FRESH, { first: {}, second: TOKEN })).toBe(false);
    expect(await isReused({ "last-modified": at(-1e6) }, { first: {}, second: COOKIE })).toBe(false);
  });

  test.each([
    ["HTTP_AUTHORIZATION", FRESH],
    ["REMOTE_USER", FRESH],
    ["HTTP_X_TENANT", { ...FRESH, vary: "x-tenant" }],
    ["HTTP_ACCEPT_LANGUAGE", { ...FRESH, vary: "accept-language" }],
  ])("a page is not stored when a layer inside makes %s from a cookie", async (key, headers) => {
    const site = siteWith((env) => [200, headers, Object.assign(env, { [key]: env.HTTP_COOKIE })[key]]);
    for (const cookie of ["id=1", "id=2"]) expect(await site.body({ cookie, "accept-language": "en" })).toBe(cookie);
  });

  test('no-cache="set-cookie" shares the page without its cookie', async () => {
    const site = siteWith(cc('max-age=60, no-cache="Set-Cookie"', { "set-cookie": "a=1" }));
    expect((await site.get()).cookies).toHaveProperty("a");
    expect(await site.get()).toMatchObject({
      body: "1",
      cookies: expect.not.objectContaining({ a: expect.anything() }),
    });
  });

  test("the cookie on a 304 goes to its own visitor alone", async () => {
    const site = siteWith(cc("max-age=1", { etag: '"a"' }));
    await site.get();
    wait(2);
    site.answer = [304, cc("max-age=60", { "set-cookie": "a=1" })];
    expect(await site.get()).toMatchObject({ body: "1", headers: { "set-cookie": ["a=1"] } });
    site.answer = FRESH;
    expect((await site.get(cc("max-stale"))).headers).not.toHaveProperty("set-cookie");
  });

  test("a page that read an outer session, at once or as it streamed, is not stored", async () => {
    const PAGES = {
      "/now": (env) => [200, FRESH, `${env["rack.session"].get("user")}`],
      "/late": (env) => [200, FRESH, async (stream) => stream.write(`${await 0} ${env["rack.session"].get("user")}`)],
      "/never": () => FRESH,
    };
    for (const [path, page] of Object.entries(PAGES)) {
      const site = siteWith(page, {}, new Builder().use(session, { secrets: ["s".repeat(64)] }));
      await site.get({}, path);
      await site.get({}, path);
      expect([path, site.seen.length]).toEqual([path, path === "/never" ? 1 : 2]);
    }
  });

  test.each(["/forward", "/include", "/copy", "/late"])("nor is %s, which read an inner session", async (path) => {
    const userOf = (env) => `${env["rack.session"].get("user")}`;
    const pages = {
      "/login": (env) => {
        env["rack.session"].set("user", "ana");
        return [200, {}, ""];
      },
      "/late": (env) => [200, FRESH, async (stream) => stream.write(`${await 0} ${userOf(env)}`)],
      "/copy": (env) => pages["/late"](env),
      "/forward": () => Promise.reject(new ForwardRequest("/late")),
      "/fragment": (env) => [200, {}, `0 ${userOf(env)}`],
      "/include": async (env) => [200, FRESH, (await env["rack.recursive.include"](env, "/fragment"))[2]],
    };
    const app = new Builder()
      .use(cache)
      .use((inner) => (env) => inner(env.PATH_INFO === "/copy" ? { ...env } : env))
      .use(recursive)
      .use(session, { secrets: ["s".repeat(64)] })
      .run((env) => pages[env.PATH_INFO](env))
      .toApp();
    const client = new MockRequest(app);
    const cookie = String((await client.get("/login")).headers["set-cookie"]).split(";")[0];
    expect((await client.get(path, { headers: { cookie } })).body).toBe("0 ana");
    expect((await client.get(path)).body).toBe("0 undefined");
  });

  test("a page with an outer layer's nonce is not stored", async () => {
    const outer = new Builder().use(secureHeaders, { contentSecurityPolicy: "script-src 'nonce'" });
    const site = siteWith((env) => [200, { ...FRESH, "content-type": "text/html" }, cspNonce(env)], {}, outer);
    expect(await site.body()).not.toBe(await site.body());
  });

  test.each([
    { host: "other.example" },
    { "x-forwarded-host": "other.example" },
    { "x-forwarded-proto": "https" },
    { "x-forwarded-scheme": "https" },
    { "x-forwarded-port": "81" },
    { "x-forwarded-prefix": "/other" },
    { forwarded: "for=192.0.2.1;host=other.example" },
  ])("%j is part of the key, believed or not", async (headers) => {
    for (const REMOTE_ADDR of ["127.0.0.1", "203.0.113.9"]) {
      const site = siteWith(FRESH);
      const body = async (given) => (await site.client.get("/", { headers: given, REMOTE_ADDR })).body;
      expect([await body(headers), await body({}), await body(headers)]).toEqual(["1", "2", "1"]);
    }
  });

  test("the client's address in forwarded is not part of the key", async () => {
    const [first, second] = ["192.0.2.1", '"[2001:db8::1]"'].map((ip) => ({ forwarded: `for=${ip};proto=https` }));
    expect(await isReused(FRESH, { first, second })).toBe(true);
  });

  test("a variant is chosen by the request as it came, whatever an inner layer does to it", async () => {
    const site = siteWith((env) => {
      delete env.HTTP_X_TENANT;
      return { ...FRESH, vary: "x-tenant" };
    });
    await site.get({ "x-tenant": "a" });
    expect([await site.body(), await site.body({ "x-tenant": "a" })]).toEqual(["2", "1"]);
  });
});

describe("vary", () => {
  test.each([
    ["a, b", { a: "1", b: "2" }, { b: "2", a: "1", c: "3" }, true],
    ["a", { a: "1,2" }, { a: "1, 2" }, true],
    ["a", { a: '"1,2"' }, { a: '"1, 2"' }, false],
    ["a", {}, { a: "" }, false],
    ["accept-language", { "accept-language": "en, DE" }, { "accept-language": "EN,de" }, true],
    ["accept-language", { "accept-language": "en, de" }, { "accept-language": "de, en" }, false],
    ["cookie", { cookie: "a=1" }, { cookie: "a=2" }, false],
    ["x_a", { x_a: "1" }, { x_a: "2" }, false],
  ])("on %s, %j and then %j: %s", async (vary, first, second, reused) => {
    expect(await isReused({ ...FRESH, vary }, { first, second })).toBe(reused);
  });

  test("a compressed response varies on accept-encoding, even if it doesn't say so", async () => {
    const requests = { first: { "accept-encoding": "gzip" }, second: {} };
    expect(await isReused({ ...FRESH, "content-encoding": "gzip" }, requests)).toBe(false);
  });
});

describe("revalidation", () => {
  const TAGGED = cc("max-age=10", { etag: '"a"', "last-modified": at(-99), vary: "a", "x-old": "1", "x-both": "1" });
  async function staleSite(headers = TAGGED) {
    const site = siteWith(headers);
    await site.get();
    wait(20);
    return site;
  }

  test("a 304 renews the entry and its headers, and can only add to vary", async () => {
    const site = await staleSite();
    site.answer = [304, cc("max-age=30", { etag: 'W/"a"', "x-both": "2", vary: "b" })];
    const renewed = await site.get({ "if-none-match": '"mine"' });
    expect(site.seen[1]).toMatchObject({ HTTP_IF_NONE_MATCH: '"a"', HTTP_IF_MODIFIED_SINCE: at(-99) });
    expect(renewed.headers["cache-status"]).toBe("edge-rack; fwd=stale; fwd-status=304; stored");
    wait(29);
    for (const response of [renewed, await site.get()]) {
      expect(response).toMatchObject({
        status: 200,
        body: "1",
        headers: { "x-old": "1", "x-both": "2", vary: "a, b" },
      });
    }
    expect(site.seen).toHaveLength(2);
  });

  test("a 304 about another response is not believed", async () => {
    const site = await staleSite();
    site.answer = (env) => (env.HTTP_IF_NONE_MATCH ? [304, { etag: '"b"' }] : FRESH);
    expect(await site.body()).toBe("3");
  });

  test("the client's own condition is judged against the new response", async () => {
    const site = await staleSite();
    site.answer = { ...FRESH, etag: '"b"' };
    expect((await site.get({ "if-none-match": '"b"' })).status).toBe(304);
    expect(await site.body({ "if-none-match": '"a"' })).toBe("2");
  });

  test("a page that has turned private or gone is dropped", async () => {
    const site = await staleSite();
    site.answer = [404, {}];
    await site.get();
    expect((await site.get(cc("max-stale"))).status).toBe(404);
  });

  test("a HEAD leaves a stale page to stand in for a failure, unless the page is gone", async () => {
    for (const [status, expected] of [
      [200, 200],
      [404, 500],
    ]) {
      const headers = cc("max-age=10, stale-if-error=60");
      const site = await staleSite(headers);
      site.answer = [status, headers];
      await site.client.head("/");
      site.answer = [500, {}];
      expect((await site.get()).status).toBe(expected);
    }
  });

  test("a page that is purged while the app fails does not stand in, for the first request or its waiters", async () => {
    const store = memoryCacheStore();
    const site = siteWith(cc("max-age=10, stale-if-error=60", { "cache-tag": "a" }), { store });
    await site.get();
    wait(20);
    const { promise, resolve } = Promise.withResolvers();
    site.answer = () => promise;
    const responses = Promise.all([site.get(), site.get()]);
    await new Promise((resolve) => setTimeout(resolve));
    store.purgeTag("a");
    resolve([503, {}]);
    expect((await responses).map(({ status }) => status)).toEqual([503, 503]);
  });

  test("stale-while-revalidate answers at once, and refreshes the whole response once", async () => {
    const site = await staleSite(cc("s-maxage=10, stale-while-revalidate=30"));
    const finished = vi.fn();
    site.answer = (env) => env["rack.response_finished"].push(finished) && cc("max-age=10, stale-while-revalidate=30");
    const [part, whole] = await Promise.all([site.get({ range: "bytes=0-0" }), site.get()]);
    expect([part.status, whole.body, whole.headers["cache-status"]]).toEqual([206, "1", "edge-rack; hit; ttl=-10"]);
    expect([site.seen.length, site.seen[1].HTTP_RANGE, finished.mock.calls.length]).toEqual([2, undefined, 1]);
    expect(await site.body()).toBe("2");
    wait(40);
    expect(await site.body()).toBe("3");
  });

  const FAILURES = {
    "an origin's 502": () => [502, {}],
    "a throw": () => Promise.reject(new Error("broken")),
    "a layer's own 502": (env) => refuse(env, 502, "away"),
  };
  test.each([
    ["max-age=10", ["a layer's own 502"]],
    ["max-age=10, stale-if-error=30", Object.keys(FAILURES)],
    ["max-age=10, stale-if-error=5", []],
    ["max-age=10, stale-if-error=30, must-revalidate", []],
    ["max-age=10, proxy-revalidate", []],
    ["s-maxage=10", []],
  ])("a stale response with %s stands in for %j", async (directives, expected) => {
    const covered = [];
    for (const [name, failure] of Object.entries(FAILURES)) {
      const site = await staleSite(cc(directives, { etag: '"a"' }));
      site.answer = failure;
      if ((await site.get().catch(() => ({}))).status === 200) covered.push(name);
    }
    expect(covered).toEqual(expected);
  });
});

describe("answers from a stored response", () => {
  const HEADERS = { ...FRESH, etag: '"a"', "last-modified": at(-99), "content-type": "text/plain" };

  test.each([
    [{ "if-none-match": '"x", W/"a"' }, 304, ""],
    [{ "if-none-match": '"x"', "if-modified-since": at(0) }, 200, "0123456789"],
    [{ "if-modified-since": at(-99) }, 304, ""],
    [{ "if-modified-since": at(-100) }, 200, "0123456789"],
    [{ range: "bytes=2-4" }, 206, "234", "bytes 2-4/10"],
    [{ range: "bytes=-2", "if-range": '"a"' }, 206, "89", "bytes 8-9/10"],
    [{ range: "bytes=8-", "if-range": at(-99) }, 206, "89", "bytes 8-9/10"],
    [{ range: "bytes=2-4", "if-range": 'W/"a"' }, 200, "0123456789"],
    [{ range: "bytes=0-1,4-5" }, 200, "0123456789"],
    [{ range: "bytes=10-" }, 416, "Range Not Satisfiable\n", "bytes */10"],
  ])("%j gets %i", async (headers, status, body, range) => {
    const site = siteWith([200, HEADERS, "0123456789"]);
    await site.get();
    const response = await site.get(headers);
    expect([response.status, response.body, response.headers["content-range"]]).toEqual([status, body, range]);
    expect(site.seen).toHaveLength(1);
  });

  test("HEAD is answered from a GET, and never the other way round", async () => {
    const site = siteWith(FRESH);
    await site.client.head("/");
    expect(await site.body()).toBe("2");
    expect(await site.client.head("/")).toMatchObject({ body: "", headers: { "content-length": "1", age: "0" } });
  });

  test.each([{ "if-match": '"x"' }, { "if-unmodified-since": at(0) }, { upgrade: "websocket" }])(
    "%j goes to the app",
    async (second) => expect(await isReused(HEADERS, { first: {}, second })).toBe(false),
  );
});

describe("invalidation", () => {
  test.each([
    ["POST", 200, {}, ["/a"]],
    ["PATCH", 303, { location: "b", "content-location": "http://example.org/c" }, ["/a", "/b", "/c"]],
    ["DELETE", 204, { location: "http://other.example/b", "content-location": "http://[" }, ["/a"]],
    ["PUT", 422, { location: "/b" }, []],
    ["OPTIONS", 200, {}, []],
  ])("%s answered with %i and %j outdates %j", async (method, status, headers, outdated) => {
    const skip = (env) => env.HTTP_COOKIE !== undefined;
    const site = siteWith((env) => (env.REQUEST_METHOD === "GET" ? FRESH : [status, headers]), { skip });
    const getAll = () => Promise.all(["/a", "/b", "/c"].map((path) => site.get({}, `http://example.org${path}`)));
    await getAll();
    await site.client.request(method, "http://example.org/a", { headers: { cookie: "editor=1" } });
    await getAll();
    expect(site.seen.slice(4).map((env) => env.PATH_INFO)).toEqual(outdated);
  });
});

describe("options", () => {
  test("skip, which may be asynchronous, neither reads nor writes", async () => {
    const site = siteWith(FRESH, { skip: async (env) => env.HTTP_COOKIE !== undefined });
    const bodies = [];
    for (const headers of [{ cookie: "a" }, {}, { cookie: "a" }, {}]) bodies.push(await site.body(headers));
    expect(bodies).toEqual(["1", "2", "3", "2"]);
  });

  test("key drops tracking parameters, for reads and invalidation alike", async () => {
    const site = siteWith(FRESH, { key: (url) => url.href.replace(/\?utm=\d/, "") });
    expect([await site.body({}, "/?utm=1"), await site.body(), await site.body({}, "/?p=1")]).toEqual(["1", "1", "2"]);
    await site.client.post("/?utm=2");
    expect(await site.body()).toBe("4");
    await expect(siteWith(FRESH, { key: () => undefined }).get()).rejects.toThrow("key function needs a whole URL");
  });

  test("queries that are not UTF-8 stay apart when key rewrites them", async () => {
    function key(url) {
      url.searchParams.delete("utm");
      return url;
    }
    const site = siteWith(FRESH, { key });
    expect([await site.body({}, "/?q=%E8&utm=1"), await site.body({}, "/?q=%E9&utm=1")]).toEqual(["1", "2"]);
  });

  test("ignoreNoCache", async () => {
    const options = { ignoreNoCache: true };
    expect(await isReused(FRESH, { second: cc("no-cache, max-age=0"), options })).toBe(true);
  });

  test("defaultSeconds is for responses that say nothing", async () => {
    const options = { defaultSeconds: 30 };
    expect(await isReused({}, { seconds: 29, options })).toBe(true);
    expect(await isReused({}, { seconds: 30, options })).toBe(false);
    for (const answer of [cc("max-age=0"), cc("no-cache"), [500, {}], [302, {}]]) {
      expect(await isReused(answer, { options })).toBe(false);
    }
  });

  test("bodyBytes and keepSeconds are limits", async () => {
    expect(await isReused([200, FRESH, "éé"], { options: { bodyBytes: 4 } })).toBe(true);
    expect(await isReused([200, FRESH, "éé"], { options: { bodyBytes: 3 } })).toBe(false);
    expect(await isReused(FRESH, { second: cc("max-stale"), seconds: 70, options: { keepSeconds: 5 } })).toBe(false);
  });

  test.each([
    [{ ttl: 5 }, "there is no option ttl"],
    [{ store: new Map() }, "memoryCacheStore()"],
    [{ skip: true }, "a function"],
    [{ defaultSeconds: "60" }, "a whole number"],
    [{ waitSeconds: 0 }, "above 0"],
  ])("%j is refused", (options, message) => expect(() => siteWith({}, options)).toThrow(message));
});

test("however many clients give up on a slow app, those that stay make one request", async () => {
  let calls = 0;
  const { promise: rendered, resolve } = Promise.withResolvers();
  const app = cache(async ({ "rack.timeout.signal": signal }) => {
    calls++;
    if (!signal) return rendered;
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    throw signal.reason;
  });
  const leavers = Array.from({ length: 6 }, () => new AbortController());
  const left = Promise.allSettled(leavers.map(({ signal }) => app({ ...envFor(), "rack.timeout.signal": signal })));
  const stayed = Promise.all([1, 2, 3].map(() => app(envFor())));
  // The last two leave while they wait, and never reach the app.
  for (const leaver of [...leavers.splice(4), ...leavers]) {
    await new Promise((resolve) => setTimeout(resolve));
    leaver.abort();
  }
  await left;
  resolve([200, FRESH, "page"]);
  expect([(await stayed).map(([status]) => status), calls]).toEqual([[200, 200, 200], 5]);
});

describe("a live body", () => {
  const MB = new Uint8Array(2 ** 20);
  const turn = () => new Promise((resolve) => setTimeout(resolve));

  test("is stored as it was sent, though its producer uses one buffer, and is closed once", async () => {
    const close = vi.fn();
    function* digits(buffer = new Uint8Array(1)) {
      for (const digit of [49, 50, 51]) yield buffer.fill(digit);
    }
    const site = siteWith(() => [200, FRESH, Object.assign(digits(), { close })]);
    expect([await site.body(), await site.body(), site.seen.length]).toEqual(["123", "123", 1]);
    expect(close).toHaveBeenCalledOnce();
  });

  test("that is shorter than its content-length is not stored", async () => {
    const app = cache(() => [200, { ...FRESH, "content-length": "9" }, ["short"].values()]);
    await readBody((await app(envFor()))[2]);
    await turn();
    expect((await app(envFor("/", { headers: cc("only-if-cached") })))[0]).toBe(504);
  });

  test("is read ahead of stalled clients only within one bound, which they give back", async () => {
    let produced = 0;
    function* endless() {
      for (;;) yield ++produced && MB;
    }
    const app = cache((env) => [200, FRESH, env.PATH_INFO === "/small" ? ["small"].values() : endless()]);
    const stalled = [];
    for (let client = 0; client < 30; client++) stalled.push((await app(envFor(`/${client}`)))[2]);
    await turn();
    expect(produced).toBeLessThanOrEqual(32 + 30);
    for (const body of stalled) await closeBody(body);
    await app(envFor("/small"));
    await turn();
    expect(app(envFor("/small"))[1]["cache-status"]).toContain("hit");
  });

  test("that breaks off makes one waiter try again for all", async () => {
    async function* broken() {
      yield "part";
      await turn();
      throw new Error("cut");
    }
    const site = siteWith(() => (site.seen.length === 1 ? [200, FRESH, broken()] : turn().then(() => FRESH)));
    const bodies = await Promise.all([1, 2, 3, 4].map(() => site.body().catch((error) => error.message)));
    expect(bodies).toEqual(["cut", "2", "2", "2"]);
  });
});

describe("the store", () => {
  test.each([
    ["throws", () => JSON.parse("")],
    ["rejects", () => Promise.reject(new Error("down"))],
    ["never answers", () => new Promise(() => {})],
  ])("one that %s means a miss, and one line in the log", async (_, fail) => {
    for (const method of ["get", "put", "purge"]) {
      const site = siteWith(FRESH, { store: { ...memoryCacheStore(), [method]: fail }, storeSeconds: 0.01 });
      const responses = [await site.client.post("/"), await site.get(), await site.get()];
      expect(responses.map(({ body }) => body)).toEqual(["1", "2", "3"]);
      expect(responses.filter(({ errors }) => errors.includes("of the store failed"))).toHaveLength(1);
    }
  });

  test("a purge that failed is made up for, and its page is not served meanwhile", async () => {
    const store = memoryCacheStore();
    const { purge } = store;
    const [site, other] = [siteWith(FRESH, { store }), siteWith([200, FRESH, "new"], { store })];
    await site.get();
    store.purge = () => Promise.reject(new Error("down"));
    await site.client.post("/");
    expect([await site.body(), await other.body()]).toEqual(["3", "1"]);
    store.purge = purge;
    wait(1);
    await site.get({}, "/elsewhere");
    expect([await other.body(), await site.body()]).toEqual(["new", "new"]);
  });

  test("one that is full still serves what it has", async () => {
    const store = memoryCacheStore();
    const site = siteWith(FRESH, { store });
    await site.get();
    store.put = () => Promise.reject(new Error("OOM"));
    expect([await site.body({}, "/other"), await site.body()]).toEqual(["2", "1"]);
  });

  test("a slow read that misses a concurrent write makes no second request", async () => {
    const memory = memoryCacheStore();
    const delays = [undefined, Promise.withResolvers()];
    async function get(...query) {
      const lookup = memory.get(...query);
      await delays.shift()?.promise;
      return lookup;
    }
    const site = siteWith(FRESH, { store: { ...memory, get }, storeSeconds: 60 });
    const { resolve } = delays[1];
    const [first, second] = [site.body(), site.body()];
    await first;
    resolve();
    expect(await second).toBe("1");
  });

  test("memory stays within its bound under a flood, and keeps what is in use", async () => {
    const site = siteWith([200, FRESH, "x".repeat(10_000)], { store: memoryCacheStore({ bytes: 200_000 }) });
    const isHit = async (path) => (await site.get(cc("only-if-cached"), path)).status === 200;
    await site.get({}, "/hot");
    for (let page = 0; page < 100; page++) {
      await site.get({}, `/${page}`);
      expect(await isHit("/hot")).toBe(true);
    }
    const hits = await Promise.all(Array.from({ length: 100 }, (_, page) => isHit(`/${page}`)));
    expect(hits.filter(Boolean).length).toSatisfy((kept) => kept > 10 && kept < 20);
  });

  test("a purge names what is wrong with its argument", () => {
    expect(() => memoryCacheStore().purge("/news")).toThrow("a whole URL");
    expect(() => memoryCacheStore().purgeTag("a b")).toThrow("one tag");
  });
});
