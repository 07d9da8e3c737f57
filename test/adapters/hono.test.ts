import { gunzipSync } from "node:zlib";
import { sign } from "hono/jwt";
import { describe, expect, test } from "vitest";
import { onEveryHost, RUNTIMES } from "../support/hosts.ts";

const form = { method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" } };
const cookiesOf = ({ headers }) => headers["set-cookie"].map((cookie) => cookie.split(";")[0]);

function declare(host) {
  describe("a mounted app", () => {
    test.each([
      ["/legacy", "/legacy", ""],
      ["/legacy/", "/legacy", "/"],
      ["/legacy/a%20b/c%2Fd?x=/y", "/legacy", "/a%20b/c%2Fd"],
      ["/%6cegacy/x", "/legacy", "/x"],
      ["/shops/caf%C3%A9%2F1/app/x", "/shops/caf%C3%A9%2F1/app", "/x"],
      ["/years/2030/x/y", "/years/2030", "/x/y"],
      ["/outer/7/inner/x", "/outer/7/inner", "/x"],
      ["/exact", "/exact", ""],
    ])("sees %s as SCRIPT_NAME %s and PATH_INFO %s", async (path, ...expected) => {
      expect((await host.request(path)).json()).toEqual(expected);
    });

    test("is never given a path that Hono's guards did not route on", async () => {
      const response = await host.request("/legacy/open/../admin?x");
      if (["workerd", "deno"].includes(host.runtime)) {
        expect([response.status, response.headers.location]).toEqual([308, `${host.url}/legacy/admin?x`]);
      } else expect(response.json()).toEqual(["/legacy", "/admin"]);
    });

    test("sends its cookies and headers with Hono's", async () => {
      const response = await host.request("/both/x");
      expect(cookiesOf(response)).toEqual(["before=1", "app=1", "app=2", "after=1"]);
      expect(response.headers).toMatchObject({ "x-before": "1", vary: "accept, origin" });
    });

    test("is not compressed again when Hono copies its response", async () => {
      const { bytes } = await host.request("/both/zipped", { headers: { "accept-encoding": "gzip" } });
      expect(String(gunzipSync(bytes))).toBe("squeezed");
    });

    test.each(["text", "json"])("reads the bytes of a body that Hono has read as %s", async (how) => {
      expect((await host.request(`/read/${how}`, { method: "POST", body: '{ "a":  1 }' })).body).toBe('{ "a":  1 }');
    });

    test("reads a multipart form that Hono has parsed", async () => {
      const body = new FormData();
      body.set("a[b]", "é");
      expect(await (await fetch(`${host.url}/read/form`, { method: "POST", body })).json()).toEqual({ a: { b: "é" } });
    });

    test("reads a form that Hono has read with formData()", async () => {
      const send = (type, body) =>
        host.request("/read/formData", { method: "POST", headers: { "content-type": type }, body });
      const fields = { a: { b: "é\nx" } };
      expect((await send("application/x-www-form-urlencoded", "a[b]=%C3%A9%0Ax")).json()).toEqual({ fields });
      const part = (head, content) => `--XyZ\r\ncontent-disposition: form-data; ${head}\r\n\r\n${content}\r\n`;
      const parts =
        part('name="a[b]"', "é\nx") + part('name="file"; filename="é.png"\r\ncontent-type: image/png', "a\n");
      const file = ["é.png", "image/png", "a\n"];
      expect((await send("multipart/form-data; boundary=XyZ", `${parts}--XyZ--\r\n`)).json()).toEqual({ fields, file });
      expect((await send("multipart/form-data; boundary=XyZ", "junk")).status).toBe(400);
    });

    test("passes a request, with its body, on to Hono's next handler", async () => {
      expect(await host.request("/pass/x", { ...form, body: "a=1" })).toMatchObject({
        status: 200,
        body: "hono got /pass/x a=1",
      });
    });
  });

  describe("Rack middleware in Hono", () => {
    test("changes the request and the response, which it sees in memory", async () => {
      const response = await host.request("/layer/x", { ...form, body: "as=PUT" });
      expect(response.json()).toEqual(["PUT", "two", true, "as=PUT"]);
      expect(cookiesOf(response)).toEqual(["before=1", "handler=1", "two=1", "one=1", "after=1"]);
      expect(response.headers["x-held"]).toBe("true");
    });

    test("leaves REMOTE_USER to a mounted app", async () => {
      const headers = { authorization: `Basic ${btoa("ana:secret")}` };
      expect((await host.request("/user", { headers })).json()).toBe("ana");
    });

    test("answers a BadRequest from a handler with its status", async () => {
      expect(await host.request("/refuse")).toMatchObject({ status: 413, body: "too tall\n" });
    });

    test("may answer by itself", async () => {
      const response = await host.request("/layer/x", { headers: { "x-deny": "1" } });
      expect([response.status, ...cookiesOf(response)]).toEqual([403, "before=1", "denied=1", "after=1"]);
    });

    test("leaves its env keys, and the client's address, to a mounted app", async () => {
      expect((await (host.frontDoor ?? host).request("/layer/rack")).json()).toEqual([true, true, "127.0.0.1"]);
    });
  });

  describe("Hono middleware in a Rack stack", () => {
    test("jwt refuses a request, or hands its payload to the app", async () => {
      const refused = await host.request("/stack/jwt");
      expect([refused.status, refused.headers["www-authenticate"]]).toEqual([401, expect.stringMatching(/^Bearer/)]);
      const authorization = `Bearer ${await sign({ sub: "7" }, "test secret", "HS256")}`;
      expect((await host.request("/stack/jwt", { headers: { authorization } })).json()).toEqual({ sub: "7" });
    });

    test("keeps the variables of Hono middleware further out", async () => {
      expect((await host.request("/stack/variables")).json()).toEqual({ outer: true, first: true, second: true });
    });

    test("can take a request header away from the app", async () => {
      expect((await host.request("/stack/strip", { headers: { "x-user": "admin" } })).json()).toBe(false);
    });

    test("closes a body that comes after it has answered", async () => {
      expect((await host.request("/stack/late")).status).toBe(504);
      await expect.poll(async () => (await host.request("/stack/closed-late")).json()).toBe(1);
    });

    test("sends its cookies with the app's", async () => {
      expect(cookiesOf(await host.request("/stack/cookies"))).toEqual(["before=1", "app=1", "after=1"]);
    });

    test.each(["cors", "read", "clone", "limit"])("%s leaves the body to the app", async (name) => {
      const body = (async function* () {
        yield "abc";
      })();
      expect(await host.request(`/stack/${name}`, { method: "POST", body })).toMatchObject({
        status: 200,
        body: "abc",
      });
    });

    test("closes the app's body once, whether it is sent, replaced or left out of a HEAD", async () => {
      const { headers, body } = await host.request("/stack/etag");
      expect(body).toBe("same");
      expect((await host.request("/stack/etag", { headers: { "if-none-match": headers.etag } })).status).toBe(304);
      await host.request("/stack/etag", { method: "HEAD" });
      await expect.poll(async () => (await host.request("/stack/closed")).json()).toBe(3);
    });

    test("lets the app's error through to the Rack layers outside", async () => {
      expect((await host.request("/stack/throw")).json()).toBe("from the app");
    });
  });
}

describe.each([4, 5])("Hono %i", (hono) => onEveryHost(import.meta.url, declare, { hono, hosts: RUNTIMES }));
