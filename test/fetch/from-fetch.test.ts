import { once } from "node:events";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { createTRPCClient, httpBatchStreamLink } from "@trpc/client";
import { envOf } from "edge-rack";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost, RUNTIMES } from "../support/hosts.ts";

test("envOf names the cure for a Request that has no env", () => {
  expect(() => envOf(new Request("http://example.com/"))).toThrow("c.req.raw");
});

onEveryHost(
  import.meta.url,
  (host) => {
    const ask = async (path, headers = {}) =>
      (await host.request(path, { method: "POST", body: "abc", headers: { "x-name": "Ana", ...headers } })).json();

    describe("the handler's Request", () => {
      test.each(["/nothing", "/reading", "/restoring", "/limited", "/copied"])(
        "is the runtime's own at %s",
        async (path) => {
          expect(await ask(path)).toEqual({ own: true, url: host.url + path, name: "Ana", body: "abc" });
        },
      );

      test.each([
        ["/setting", { name: "Zoe", body: "abc" }],
        ["/deleting", { name: null, body: "abc" }],
        ["/clearing", { name: null, body: "abc" }],
        ["/replacing", { name: "Ana", body: "another body" }],
      ])("has the change that a layer made at %s", async (path, seen) => {
        expect(await ask(path)).toEqual({ own: false, url: host.url + path, ...seen });
      });

      test.each(["/x/../nothing", "/%6eothing", "/x/%2e%2e/nothing"])(
        "has the path that guards saw for %s",
        async (path) => {
          expect((await ask(path)).url).toBe(`${host.url}/nothing`);
        },
      );

      test("has the visitor's URL behind a trusted proxy", async () => {
        const headers = {
          "x-forwarded-proto": "https",
          "x-forwarded-host": "example.com",
          "cf-connecting-ip": "10.0.0.1",
        };
        expect((await ask("/nothing?a=1", headers)).url).toBe("https://example.com/nothing?a=1");
      });

      test("is still held to bodyLimit when it declares no length", async () => {
        const headers = { "transfer-encoding": "chunked" };
        expect((await host.request("/limited", { method: "POST", headers, body: "abcdef" })).status).toBe(413);
      });

      test("leaves a body that it did not read to the layers outside", async () => {
        expect((await host.request("/unread", { method: "POST", body: "abc" })).body).toBe("abc");
      });

      test("leaves a body that it read to be rewound", async () => {
        expect((await host.request("/rewound", { method: "POST", body: "abc" })).body).toBe("abc");
      });

      test("has headers that change only where the runtime's do, and never for the layers outside", async () => {
        const { status, json } = await host.request("/meddled", { headers: { "x-name": "Ana", cookie: "a=1" } });
        expect([status, json()]).toEqual([/workerd|deno/.test(host.runtime) ? 403 : 200, ["Ana", "a=1", false]]);
      });

      test("has no body on a GET", async () => {
        expect((await host.request("/nothing", { headers: { "content-length": "3" }, body: "abc" })).json().body).toBe(
          "",
        );
      });

      if (host.runtime === "node") {
        test.each(["/abort", "/abort/own"])("aborts its signal at %s after it has been collected", async (path) => {
          const incoming = await host.open(path);
          await once(incoming, "data");
          incoming.destroy();
          await expect.poll(async () => (await host.request("/events")).json()).toEqual(["aborted"]);
        });

        test("is freed once it has been answered", async () => {
          for (let count = 1; count <= 10; count++) expect((await host.request("/note")).json()).toBe(count);
          await expect.poll(async () => (await host.request("/kept")).json()).toBe(0);
        });
      }
    });

    test("envOf gives a handler the session and the request id", async () => {
      const first = await host.request("/hono/me");
      const second = await host.request("/hono/me", {
        headers: { cookie: first.headers["set-cookie"][0].split(";")[0] },
      });
      expect(second.json()).toEqual({ visits: 2, id: second.headers["x-request-id"] });
    });

    // Hono has no such helpers for Node that take a Request.
    if (host.runtime !== "node") {
      test.each(["", "/hono"])("Hono's getConnInfo works at %j, beside the bindings", async (mount) => {
        const { json } = await host.request(`${mount}/info`, { headers: { "cf-connecting-ip": "127.0.0.1" } });
        expect(json()).toEqual(["127.0.0.1", "kept"]);
      });

      test.each(["", "/hono"])("Hono's upgradeWebSocket works at %j", async (mount) => {
        const socket = new WebSocket(`${host.url}${mount}/socket`);
        await once(socket, "open");
        socket.send("ping");
        expect(String((await once(socket, "message"))[0])).toBe("/socket ping");
        socket.close();
        expect(host.log()).not.toContain("Error");
      });
    }

    if (host.runtime === "bun") {
      test("a handler may return nothing once it has upgraded", async () => {
        const socket = new WebSocket(`${host.url}/raw`);
        expect(String((await once(socket, "message"))[0])).toBe("hi");
        socket.close();
        expect(host.log()).not.toContain("Error");
      });
    }

    test("tRPC's client calls its server through the recommended stack", async () => {
      const link = httpBatchStreamLink({ url: `${host.url}/trpc`, headers: { "x-request-id": "abc" } });
      const client = createTRPCClient({ links: [link] });
      const [sum, id, numbers] = await Promise.all([
        client.add.mutate([2, 3]),
        client.id.query(),
        client.count.query(),
      ]);
      expect([sum, id, await Array.fromAsync(numbers)]).toEqual([5, "abc", [1, 2, 3]]);
    });

    test("the MCP SDK's client calls its server through the recommended stack", async () => {
      const client = new Client({ name: "test", version: "1.0.0" });
      await client.connect(new StreamableHTTPClientTransport(new URL(`${host.url}/mcp`)));
      const progress = [];
      const add = (a) =>
        client.callTool({ name: "add", arguments: { a, b: 3 } }, undefined, { onprogress: () => progress.push(a) });
      const results = await Promise.all([add(1), add(2)]);
      await client.close();
      expect([results.map(({ content }) => content[0].text), progress.sort()]).toEqual([
        ["4", "5"],
        [1, 2],
      ]);
    });
  },
  { vars: { SECRET: "kept" } },
  RUNTIMES,
);
