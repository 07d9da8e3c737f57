import { createHmac, pbkdf2Sync } from "node:crypto";
import { parseCookies, railsCookies } from "edge-rack";
import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { fuzz, mutated } from "../../fuzz/fuzz.ts";
import { onEveryHost } from "../../support/hosts.ts";
import vectors from "../../vectors/rails-cookies.json" with { type: "json" };

const readable = vectors.filter(({ serializer }) => serializer === "json");
const marshal = vectors.find(({ serializer }) => serializer === "marshal");
const latest = readable.at(-1);
const cookiesOf = ({ expected }) =>
  Object.entries(expected).flatMap(([kind, values]) => Object.entries(values).map((entry) => [kind, ...entry]));

onEveryHost(import.meta.url, (host) => {
  const ask = (path, { cookie, secretKeyBase }) =>
    host.request(path, { headers: { cookie, "x-secret": secretKeyBase } });

  test.each(readable)("reads what Rails $rails reads, in requests that overlap", async (vector) => {
    const cookies = cookiesOf(vector);
    const answers = await Promise.all(cookies.map(([kind, name]) => ask(`/${kind}/${name}`, vector)));
    expect(answers.map((answer) => answer.json())).toEqual(cookies.map(([, , value]) => (value ? { value } : {})));
  });

  test("reads nothing with another app's secret, as the other kind, or under a name that was not sent", async () => {
    const stranger = { ...latest, secretKeyBase: readable[0].secretKeyBase };
    for (const path of ["/encrypted/cart", "/signed/plain"]) expect((await ask(path, stranger)).json()).toEqual({});
    for (const path of ["/signed/cart", "/encrypted/plain", "/signed/absent", "/signed/constructor"]) {
      expect((await ask(path, latest)).json()).toEqual({});
    }
  });

  test("never decodes Marshal, and names the cure once", async () => {
    for (const [kind, name] of cookiesOf(marshal)) expect((await ask(`/${kind}/${name}`, marshal)).json()).toEqual({});
    await expect.poll(() => host.log().match(/cookies_serializer = :hybrid/g)).toHaveLength(1);
  });

  test("lets rateLimit count each user", async () => {
    const statuses = [];
    for (const user of [latest, readable[0], latest]) statuses.push((await ask("/limited", user)).status);
    expect(statuses).toEqual([200, 200, 429]);
  });
});

const jarMaker = (secretKeyBase) => {
  const app = railsCookies((env) => env["rails.cookies"], { secretKeyBase });
  return (cookie, errors = []) =>
    app(
      Object.assign(envFor(), {
        HTTP_COOKIE: cookie,
        "rack.errors": { puts: (line) => errors.push(line), flush() {} },
      }),
    );
};
const jarFor = jarMaker(latest.secretKeyBase);
const base64 = (text) => Buffer.from(text).toString("base64");
const KEY = pbkdf2Sync(latest.secretKeyBase, "signed cookie", 1000, 64, "sha256");

function signed(content, hash = "sha1") {
  const data = base64(content);
  return `a=${encodeURIComponent(data)}--${createHmac(hash, KEY).update(data).digest("hex")}`;
}
const wrapped = (json, more = {}) =>
  JSON.stringify({ _rails: { message: base64(json), exp: null, pur: "cookie.a", ...more } });

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test.each([
  ["false", false],
  ["0", 0],
  ['""', ""],
  ["null", undefined],
  ["9007199254740991", 9007199254740991],
  [
    '[[9007199254740993],"\\"9007199254740993",0.12345678901234568]',
    [["9007199254740993"], '"9007199254740993', 0.12345678901234568],
  ],
])("the JSON %s is read as %j", async (json, value) => {
  const errors = [];
  expect([await jarFor(signed(wrapped(json)), errors).signed("a"), errors]).toEqual([value, []]);
});

test.each([{ pur: "cookie.b" }, { pur: "login" }, { exp: "soon" }, { exp: 4e12 }, { message: null }, { message: "!" }])(
  "an envelope with %j gives nothing",
  async (change) => expect(await jarFor(signed(wrapped("1", change))).signed("a")).toBeUndefined(),
);

test("a cookie is good until the millisecond at which it expires", async () => {
  const exp = "2030-01-01T00:00:00.500Z";
  const jar = jarFor(signed(wrapped("1", { exp })));
  vi.setSystemTime(Date.parse(exp) - 1);
  expect(await jar.signed("a")).toBe(1);
  vi.setSystemTime(Date.parse(exp));
  expect(await jar.signed("a")).toBeUndefined();
});

test.each(["sha256", "sha384", "sha512"])("a signature may be %s", async (hash) => {
  expect(await jarFor(signed("1", hash)).signed("a")).toBe(1);
});

test("a cookie may be as long as Rails allows, and no longer", async () => {
  const text = (length) => JSON.stringify("x".repeat(length));
  expect(await jarFor(signed(text(3037))).signed("a")).toHaveLength(3037);
  expect(await jarFor(signed(text(3040))).signed("a")).toBeUndefined();
});

test("a shortened tag is refused, even with its bytes moved into the data", async () => {
  const [data, iv, tag] = parseCookies(latest.cookie)
    .cart.split("--")
    .map((part) => Buffer.from(part, "base64"));
  const moved = [Buffer.concat([data, tag.subarray(0, 4)]), iv, tag.subarray(4)].map(base64).join("--");
  expect(await jarFor(`cart=${encodeURIComponent(moved)}`).encrypted("cart")).toBeUndefined();
});

test("a key is derived when it is first needed, and once", async () => {
  const deriveBits = vi.spyOn(crypto.subtle, "deriveBits");
  const jar = jarMaker(latest.secretKeyBase);
  await jar("theme=dark").encrypted("cart");
  expect(deriveBits).not.toHaveBeenCalled();
  for (let request = 0; request < 3; request++) await jar(latest.cookie).encrypted("cart");
  expect(deriveBits).toHaveBeenCalledOnce();
});

test("an unset binding is an error, and not a visitor who is logged out", async () => {
  const jar = jarMaker((env) => env["fetch.bindings"].SECRET_KEY_BASE)(undefined);
  await expect(jar.signed("a")).rejects.toThrow("railsCookies: secretKeyBase is missing");
});

test.each([
  [undefined, "an object such as { secretKeyBase }"],
  ["hush", /^railsCookies: give it as { secretKeyBase }$/],
  [{ secretKeyBase: undefined }, "secretKeyBase is missing"],
  [{ secretKeyBase: ["new", ""] }, "secretKeyBase is missing or empty"],
  [{ secretKeyBase: [] }, "an empty list"],
  [{ secret_key_base: "hush" }, "there is no option secret_key_base"],
])("the options %j are refused when the stack is built", (options, message) => {
  expect(() => railsCookies(() => {}, options)).toThrow(message);
});

const anyJar = jarMaker(readable.map(({ secretKeyBase }) => secretKeyBase));
for (const [kind, name] of [
  ["encrypted", "cart"],
  ["signed", "plain"],
]) {
  const genuine = readable.map(({ cookie }) => parseCookies(cookie)[name]);
  fuzz(
    `an altered ${kind} cookie gives nothing`,
    mutated(genuine, ["--", "=", "+", "/", "-", "_", " ", "A"]),
    async (text) => {
      const errors = [];
      const value = await anyJar(`${name}=${encodeURIComponent(text.toWellFormed())}`, errors)[kind](name);
      expect([value, errors]).toEqual([readable[genuine.indexOf(text)]?.expected[kind][name], []]);
    },
  );
}

fuzz(
  "any JSON value comes back whole",
  fc.tuple(fc.jsonValue({ maxDepth: 2, stringUnit: "binary" }), fc.bigInt()),
  async ([value, id]) => {
    // Ruby writes a large float with an exponent, where JavaScript writes what looks like an integer.
    const json = JSON.stringify(value, (_key, item) => (Math.abs(item) >= 2 ** 53 ? 0.5 : item));
    const content = wrapped(`[${json},${id}]`);
    fc.pre(content.length < 3000);
    const exact = Number.isSafeInteger(Number(id)) ? Number(id) : String(id);
    expect(await jarFor(signed(content)).signed("a")).toEqual([JSON.parse(json), exact]);
  },
);
