import { once } from "node:events";
import { bodyLimit, cors, hostAuthorization, requestId, secureHeaders, text, timeout } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { sign } from "hono/jwt";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../support/hosts.ts";

const JWT_SECRET = "a secret for this test";
const APP = "https://app.example";

const corsOf = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      /^access-control-/.test(name) ? [[name.slice(15), value]] : [],
    ),
  );

const ok = () => text("ok");

onEveryHost(
  import.meta.url,
  (host) => {
    describe("together, the guards", () => {
      const marked = {
        "access-control-allow-origin": APP,
        "x-frame-options": "SAMEORIGIN",
        "x-request-id": expect.stringMatching(/^[\da-f-]{36}$/),
      };

      test("mark a thrown refusal", async () => {
        const response = await host.request("/all/refuse", { headers: { origin: APP } });
        expect(response).toMatchObject({ status: 422, body: "no such colour\n", headers: marked });
      });

      test("mark a 304, which gets no new nonce", async () => {
        const { etag } = (await host.request("/all")).headers;
        const response = await host.request("/all", { headers: { origin: APP, "if-none-match": etag } });
        expect(response).toMatchObject({ status: 304, headers: { ...marked, vary: "accept, Origin" } });
        expect(response.headers).not.toHaveProperty("content-security-policy");
      });

      test("let a 101 through", async () => {
        const socket = new WebSocket(`${host.url}/all/socket`, { origin: APP });
        const [[{ headers }], [message]] = await Promise.all([once(socket, "upgrade"), once(socket, "message")]);
        socket.close();
        expect([headers, String(message)]).toMatchObject([marked, "open"]);
      });

      test("keep the headers that the app set", async () => {
        const response = await host.request("/all/own", { headers: { origin: APP } });
        expect([corsOf(response), response.headers["x-frame-options"]]).toEqual([{ "allow-origin": "*" }, "DENY"]);
      });
    });

    test("Hono's jwt guards a stack, inside cors", async () => {
      const authorization = `Bearer ${await sign({ sub: "ada" }, JWT_SECRET)}`;
      expect((await host.request("/jwt", { headers: { authorization } })).json()).toEqual({ sub: "ada" });
      expect(await host.request("/jwt")).toMatchObject({
        status: 401,
        headers: { "access-control-allow-origin": "*" },
      });
    });
  },
  { vars: { JWT_SECRET } },
);

test.each([
  [cors, { origin: "https://a.example" }],
  [secureHeaders, { contentSecurityPolicy: "script-src 'nonce'" }],
  [hostAuthorization, { hosts: ["a.example"] }],
  [timeout, {}],
  [requestId, {}],
  [bodyLimit, { bytes: 1 }],
])("%o is synchronous when the app is, and leaves a fault to the layers outside", (middleware, options) => {
  const env = () => envFor("https://a.example/", { method: "POST" });
  expect(middleware(ok, options)(env())[0]).toBe(200);
  expect(() => middleware(() => JSON.parse("{"), options)(env())).toThrow(SyntaxError);
});
