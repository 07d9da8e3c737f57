import { createHash } from "node:crypto";
import { basicAuth, bearerAuth, digestAuth, digestHash, methodOverride, recursive } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { afterEach, expect, test, vi } from "vitest";
import { ask, basic, whoami } from "./ask.ts";

afterEach(() => vi.useRealTimers());

const options = { realm: "Admin", secret: "nonce secret", password: (user) => ({ ana: "pw", zoë: "pw" })[user] };

const app = digestAuth(whoami, options);

const md5 = (...fields) => createHash("md5").update(fields.join(":")).digest("hex");

const nonceOf = (issuer) => /nonce="([^"]+)"/.exec(issuer(envFor())[1]["www-authenticate"][0])[1];

function answer({ user = "ana", password = "pw", uri = "/", method = "GET", nonce = nonceOf(app), key } = {}) {
  const response = md5(key ?? md5(user, "Admin", password), nonce, "00000001", "c", "auth", md5(method, uri));
  return `Digest username="${user}", realm="Admin", nonce="${nonce}", uri="${uri}", qop=auth, nc=00000001, cnonce="c", response="${response}"`;
}

const isStale = ({ headers }) => headers["www-authenticate"].includes("stale=true");

test.each([
  ["MD5", "8ca523f5e9506fed4657c9700eebdbec"],
  ["SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"],
])("finds RFC 7616's %s example right, but its nonce not ours", async (algorithm, response) => {
  const realm = "http-auth@example.org";
  const header = `Digest username="Mufasa", realm="${realm}", uri="/dir/index.html", algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", nc=00000001, cnonce="f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ", qop=auth, response="${response}"`;
  const guard = digestAuth(whoami, { ...options, realm, password: () => "Circle of Life" });
  expect(isStale(await ask(guard, header, { url: "/dir/index.html" }))).toBe(true);
});

test("admits an answer until its nonce expires, then calls it stale only if it is right", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const nonce = nonceOf(app);
  vi.advanceTimersByTime(299_000);
  expect((await ask(app, answer({ nonce }))).body).toBe("ana");
  vi.advanceTimersByTime(1000);
  expect(isStale(await ask(app, answer({ nonce })))).toBe(true);
  expect(isStale(await ask(app, answer({ nonce, password: "wrong" })))).toBe(false);
});

test("takes the nonce of another process, but not of another secret or realm, or with a later expiry", async () => {
  const from = (changes) => nonceOf(digestAuth(whoami, { ...options, ...changes }));
  expect((await ask(app, answer({ nonce: from({}) }))).status).toBe(200);
  for (const nonce of [from({ secret: "other" }), from({ realm: "other" }), `1${from({})}`, ""]) {
    expect((await ask(app, answer({ nonce }))).status).toBe(401);
  }
});

test("binds an answer to its path, query and method", async () => {
  const header = answer({ uri: "/a?x=1" });
  expect((await ask(app, header, { url: "/a?x=1" })).status).toBe(200);
  for (const url of ["/b?x=1", "/a?x=2", "/a"]) expect((await ask(app, header, { url })).status).toBe(400);
  expect((await ask(app, header, { url: "/a?x=1", method: "DELETE" })).status).toBe(401);
});

test("works behind a layer that rewrites the path or the method", async () => {
  const overridden = { method: "POST", HTTP_X_HTTP_METHOD_OVERRIDE: "PUT" };
  expect((await ask(methodOverride(app), answer({ method: "POST" }), overridden)).status).toBe(200);
  expect((await ask(app, answer({ uri: "/old" }), { url: "/old", PATH_INFO: "/new" })).status).toBe(200);
});

test("admits what a POST includes", async () => {
  const page = (env) => (env.PATH_INFO === "/" ? env["rack.recursive.include"](env, "/part") : whoami(env));
  const site = recursive(digestAuth(page, options));
  expect((await ask(site, answer({ method: "POST" }), { method: "POST" })).body).toBe("ana");
});

test("challenges a login of another scheme, as basicAuth does", async () => {
  expect((await ask(app, basic("ana:pw"))).headers["www-authenticate"]).toMatch(/^Digest /);
  expect((await ask(basicAuth(whoami, { users: {} }), answer())).headers["www-authenticate"]).toMatch(/^Basic /);
});

test("reads username*", async () => {
  expect((await ask(app, answer({ user: "zoë" }).replace('username="zoë"', "username*=UTF-8''zo%C3%AB"))).body).toBe(
    "zoë",
  );
});

test("refuses an unknown user whatever the password or hash", async () => {
  for (const user of ["eve", "constructor"]) {
    for (const password of ["", "undefined"]) expect((await ask(app, answer({ user, password }))).status).toBe(401);
  }
  for (const stored of [undefined, ""]) {
    const hashed = digestAuth(whoami, { ...options, password: undefined, hash: () => stored });
    expect((await ask(hashed, answer({ key: "" }))).status).toBe(401);
  }
});

test("refuses an algorithm that it did not offer", async () => {
  expect((await ask(digestAuth(whoami, { ...options, algorithms: ["SHA-256"] }), answer())).status).toBe(401);
});

test.each([
  [" qop=auth,", "", "lacks qop"],
  ["qop=auth", "qop=auth-int", "must have qop=auth"],
  ["nc=00000001", "nc=1", "eight hexadecimal digits"],
  ["qop=auth", 'qop=auth, uri="/b"', "has uri twice"],
  ['cnonce="c"', 'cnonce="c', "must be a list"],
  ["qop=auth", `x=${"y".repeat(40_000)}`, "is over 32768 characters"],
])("says what is wrong with malformed answer %#", async (from, to, problem) => {
  const { status, body } = await ask(app, answer().replace(from, to));
  expect([status, body]).toEqual([400, expect.stringContaining(problem)]);
});

test("digestHash gives what htdigest stores", () => {
  expect(digestHash({ user: "ana", realm: "Admin", password: "pw", algorithm: "MD5" })).toBe(md5("ana:Admin:pw"));
});

test("every guard passes an upgrade on, synchronously", () => {
  const upgrade = [101, { upgrade: "websocket" }, []];
  const through = (guard, settings, header) =>
    guard(() => upgrade, settings)(envFor("/", { HTTP_AUTHORIZATION: header }));
  expect(through(digestAuth, options, answer())).toBe(upgrade);
  expect(through(basicAuth, { users: { a: "b" } }, basic("a:b"))).toBe(upgrade);
  expect(through(bearerAuth, { token: "t" }, "Bearer t")).toBe(upgrade);
});

test.each([
  [{ password() {} }, "secret is missing"],
  [{ secret: "s" }, "give either password"],
  [{ secret: "s", hash() {}, algorithms: ["SHA-1"] }, 'algorithms is ["SHA-1"]'],
  [{ secret: "s", hash() {}, nonceSeconds: 0 }, "nonceSeconds is 0"],
])("bad options %# fail when the stack is built", (options, message) => {
  expect(() => digestAuth(whoami, options)).toThrow(message);
});
