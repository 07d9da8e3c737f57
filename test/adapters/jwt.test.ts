import { createHmac, generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "edge-rack";
import { jwt } from "edge-rack/jwt";
import { MockRequest } from "edge-rack/mock";
import { afterAll, expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const SECRET = "a secret of thirty-two bytes, é.";
const now = Math.floor(Date.now() / 1000);
const CLAIMS = { iss: "https://id.example.com", aud: "notes", sub: "Ana é", exp: now + 3600, scope: "read" };

/** Tokens are made with node:crypto, so that the library is not checked against itself. */
function token(header, signature, changes = {}) {
  const parts = [header, { ...CLAIMS, ...changes }].map((part) =>
    Buffer.from(JSON.stringify(part)).toString("base64url"),
  );
  return `${parts.join(".")}.${signature(parts.join(".")).toString("base64url")}`;
}
const hs256 = (changes, secret = SECRET) =>
  token({ alg: "HS256" }, (data) => createHmac("sha256", secret).update(data).digest(), changes);
const [first, second, stranger] = [1, 2, 3].map(() => generateKeyPairSync("rsa", { modulusLength: 2048 }));
const rs256 = ({ privateKey }, kid) => token({ alg: "RS256", kid }, (data) => sign("sha256", data, privateKey));

const keys = [first, second].map(({ publicKey }, index) => ({
  ...publicKey.export({ format: "jwk" }),
  kid: `k${index}`,
}));
const fetched = [];
const issuer = createServer((request, response) => {
  fetched.push(request.url);
  if (request.url === "/cut") return request.socket.destroy();
  const firstTime = fetched.indexOf(request.url) === fetched.length - 1;
  response.statusCode = request.url.startsWith("/recovers") && firstTime ? 500 : 200;
  response.end({ "/html": "<h1>", "/other": "{}" }[request.url] ?? JSON.stringify({ keys }));
}).listen(0, "127.0.0.1");
await once(issuer, "listening");
afterAll(() => void issuer.close());

onEveryHost(
  import.meta.url,
  (host) => {
    const send = (path, bearer) => host.request(path, { headers: { authorization: `Bearer ${bearer}` } });

    test("a valid token gives its claims and its subject", async () => {
      expect((await send("/secret", hs256())).json()).toEqual({ user: "Ana é", claims: CLAIMS });
      expect((await send("/secret", hs256({ aud: ["x", "admin"], sub: undefined }))).status).toBe(200);
    });

    test("no token gets a challenge", async () => {
      const { status, headers } = await host.request("/secret");
      expect([status, headers["www-authenticate"]]).toEqual([401, 'Bearer realm="Restricted"']);
    });

    test.each([
      ["has expired", "/secret", hs256({ exp: now - 60 })],
      ["is not valid yet", "/secret", hs256({ nbf: now + 3600 })],
      ["is from another issuer", "/secret", hs256({ iss: "https://other.example.com" })],
      ["is for another audience", "/secret", hs256({ aud: "mail" })],
      ["names no audience", "/secret", hs256({ aud: undefined })],
      ["has another secret", "/secret", hs256({}, "x".repeat(32))],
      ["is not signed", "/secret", token({ alg: "none" }, () => Buffer.alloc(0))],
      ["is not signed, for published keys", "/keys/a", token({ alg: "none" }, () => Buffer.alloc(0))],
      ["is no token", "/secret", "a.b.c"],
      ["has a key where a secret is wanted", "/secret", rs256(first, "k0")],
      ["has a secret where a key is wanted", "/keys/a", hs256()],
      ["names an unknown key", "/keys/a", rs256(stranger, "k9")],
      ["names a key that did not sign it", "/keys/a", rs256(stranger, "k0")],
      ["names no key, and fits none", "/keys/a", rs256(stranger)],
    ])("a token that %s gets 401", async (_, path, bearer) => {
      const { status, headers } = await send(path, bearer);
      expect([status, headers["www-authenticate"]]).toEqual([401, expect.stringContaining('error="invalid_token"')]);
    });

    test("published keys serve requests that overlap, and are then kept", async () => {
      const path = `/keys/${host.name}`;
      const all = () =>
        Promise.all([rs256(first, "k0"), rs256(second, "k1"), rs256(second)].map((one) => send(path, one)));
      expect((await all()).map(({ status }) => status)).toEqual([200, 200, 200]);
      const count = fetched.length;
      expect((await all()).map(({ status }) => status)).toEqual([200, 200, 200]);
      expect(fetched).toHaveLength(count);
    });

    test.each(["/cut", "/html", "/other"])("keys that can't be had (%s) give a 503, which is logged", async (path) => {
      const response = await send(`/keys${path}`, rs256(first, "k0"));
      expect([response.status, response.headers["retry-after"], response.json().status]).toEqual([503, "5", 503]);
      await expect.poll(host.log).toMatch(new RegExp(`can't get the keys at \\S+${path}`));
    });

    test("an issuer that recovers is used at once", async () => {
      const status = async () => (await send(`/keys/recovers-${host.name}`, rs256(first, "k0"))).status;
      expect([await status(), await status()]).toEqual([503, 200]);
    });
  },
  { vars: { SECRET, KEYS: `http://127.0.0.1:${issuer.address().port}` } },
);

const ask = (options, bearer = hs256()) =>
  new MockRequest(jwt(() => text("in"), options)).get("/", { headers: { authorization: `Bearer ${bearer}` } });

test("verify, algorithms and clockSeconds have the last word", async () => {
  const status = async (options, bearer) => (await ask({ secret: SECRET, ...options }, bearer)).status;
  expect(await status({ verify: async ({ scope }) => scope === "read" })).toBe(200);
  expect(await status({ verify: ({ scope }) => scope === "write" })).toBe(401);
  expect(await status({ algorithms: ["HS512"] })).toBe(401);
  expect(await status({ clockSeconds: 3600 }, hs256({ exp: now - 60 }))).toBe(200);
});

test("a binding that is unset or too short admits nobody", async () => {
  await expect(ask({ secret: () => undefined })).rejects.toThrow("jwt: secret is missing");
  await expect(ask({ secret: () => "short" }, hs256({}, "short"))).rejects.toThrow("has 5 bytes");
  await expect(ask({ secret: SECRET, audience: () => undefined })).rejects.toThrow("jwt: audience is missing");
});

test.each([
  [{}, "give either secret or jwksUrl"],
  [{ secret: SECRET, jwksUrl: "https://id.example.com" }, "give either secret or jwksUrl"],
  [{ secret: "short" }, "secret has 5 bytes; it needs at least 32"],
  [{ secret: SECRET, issuer: undefined }, "issuer is missing"],
  [{ secret: SECRET, algorithms: ["RS256"] }, 'a list such as ["HS256"]'],
  [{ jwksUrl: "id.example.com" }, "an http(s) URL"],
  [SECRET, "give it as { secret }"],
])("bad options %# fail when the stack is built", (options, message) => {
  expect(() => jwt(() => text("in"), options)).toThrow(message);
});
