import { once } from "node:events";
import { gunzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../../support/hosts.ts";
import { FRESH, scriptedOrigin, times } from "./origin.ts";

const origin = scriptedOrigin();
const until = (check) => vi.waitUntil(check, { timeout: 15_000, interval: 10 });
const STALE = { ...FRESH, age: "700" };

onEveryHost(
  import.meta.url,
  (host) => {
    const arrived = async () => Number((await host.request("/arrived")).body);
    const body = async (path, options) => (await host.request(path, options)).body;

    /** A page that answers nobody until `count` more requests have reached the cache. */
    async function crowdedPage(count, handler) {
      const target = (await arrived()) + count;
      const crowded = until(async () => (await arrived()) >= target);
      return origin.page((...call) => crowded.then(() => handler(...call)));
    }

    test("concurrent misses make one request", async () => {
      const page = await crowdedPage(20, (response, number) => response.writeHead(200, FRESH).end(`page ${number}`));
      const responses = await times(20, () => host.request(page.path));
      expect(responses.map((response) => response.body)).toEqual(Array(20).fill("page 1"));
      expect(responses.filter(({ headers }) => headers["cache-status"].includes("collapsed"))).toHaveLength(19);
    });

    test("concurrent misses make one request for each variant", async () => {
      const page = await crowdedPage(12, (response, _, { headers }) =>
        response.writeHead(200, { ...FRESH, vary: "x-size" }).end(headers["x-size"]),
      );
      const bodies = await times(12, (index) => body(page.path, { headers: { "x-size": index % 3 } }));
      expect([bodies.join(""), page.requests.length]).toEqual(["012".repeat(4), 3]);
    });

    test.each([{ "cache-control": "private, max-age=60" }, { ...FRESH, "set-cookie": "a=1" }])(
      "with %j each waiter gets its own answer, and none waits for another",
      async (headers) => {
        const page = await crowdedPage(8, async (response, number, request) => {
          if (number > 1) await until(() => page.requests.length === 8);
          response.writeHead(200, headers).end(request.headers["x-user"]);
        });
        expect((await times(8, (user) => body(page.path, { headers: { "x-user": user } }))).join("")).toBe("01234567");
      },
    );

    test("clients that all hold a current copy fill the cache between them", async () => {
      const page = await crowdedPage(8, (response, _, { headers }) =>
        response.writeHead(headers["if-none-match"] ? 304 : 200, { ...FRESH, etag: '"a"' }).end("page"),
      );
      const responses = await times(8, () => host.request(page.path, { headers: { "if-none-match": '"a"' } }));
      expect(responses.map(({ status }) => status)).toEqual(Array(8).fill(304));
      expect([await body(page.path), page.requests.length]).toEqual(["page", 2]);
    });

    test("after a private 304 no client waits for another", async () => {
      const page = await crowdedPage(6, async (response, number) => {
        if (number > 1) await until(() => page.requests.length === 6);
        response.writeHead(304, { "cache-control": "private, max-age=60" }).end();
      });
      const responses = await times(6, () => host.request(page.path, { headers: { "if-none-match": '"a"' } }));
      expect(responses.map(({ status }) => status)).toEqual(Array(6).fill(304));
    });

    test("a page with a guessed lifetime is only for requests without credentials", async () => {
      const headers = { "last-modified": new Date(0).toUTCString() };
      const page = origin.page((response, number) => response.writeHead(200, headers).end(String(number)));
      const bodies = [];
      for (const headers of [{ "x-api-key": "a" }, {}, { "x-api-key": "b" }, { cookie: "id=1" }, {}]) {
        bodies.push(await body(page.path, { headers }));
      }
      expect(bodies.join("")).toBe("12342");
    });

    test("a credential counts under a name with an underscore, which only a Fetch handler sees", async () => {
      const bodies = [];
      for (const headers of [{ api_key: "ann" }, {}, { api_key: "bob" }])
        bodies.push(await body("/dated", { headers }));
      expect(bodies).toEqual(["ann", "nobody", "bob"]);
    });

    test("a waiter gives up on a request that stalls", async () => {
      const page = origin.page((response, number) => number > 1 && response.writeHead(200, FRESH).end("second"));
      host.request(`/impatient${page.path}`).catch(() => {});
      await until(() => page.requests.length === 1);
      expect(await body(`/impatient${page.path}`)).toBe("second");
    });

    test("waiters are served when the first client leaves before the answer", async () => {
      const page = await crowdedPage(5, (response) => response.writeHead(200, FRESH).end("page"));
      const first = await host.socket();
      first.write(`GET ${page.path} HTTP/1.1\r\nhost: 127.0.0.1:${host.port}\r\n\r\n`);
      await until(() => page.requests.length === 1);
      const early = times(3, () => body(page.path));
      first.destroy();
      expect([await body(page.path), ...(await early)]).toEqual(Array(4).fill("page"));
      expect(page.requests.length).toBeLessThanOrEqual(2);
    });

    test.each(["stays", "leaves"])("a miss streams while it is stored, when its client %s", async (client) => {
      const page = origin.page((response) => {
        response.writeHead(200, FRESH).write("first ");
        page.finish = () => response.end("last");
      });
      const incoming = await host.open(page.path);
      expect(String((await once(incoming, "data"))[0])).toBe("first ");
      if (client === "leaves") incoming.destroy();
      const before = await arrived();
      const waiter = body(page.path);
      await until(async () => (await arrived()) > before);
      page.finish();
      expect([await waiter, page.requests.length]).toEqual(["first last", 1]);
    });

    test.each([{}, { "content-length": 90_000 }])("a body that breaks off is not stored (%j)", async (length) => {
      const page = origin.page((response, number) => {
        if (number > 1) return response.writeHead(200, FRESH).end("whole");
        response.writeHead(200, { ...FRESH, ...length }).write("part");
        page.cut = () => response.destroy();
      });
      const incoming = await host.open(page.path);
      page.cut();
      await expect(incoming.toArray()).rejects.toThrow();
      expect(await body(page.path)).toBe("whole");
    });

    test("a body with no framing is not stored when its connection is reset", async () => {
      const page = origin.page((response, number, { socket }) => {
        if (number > 1) return response.writeHead(200, FRESH).end("whole");
        socket.write("HTTP/1.0 200 OK\r\ncache-control: max-age=600\r\ncontent-type: text/plain\r\n\r\npart");
        page.cut = () => socket.resetAndDestroy();
      });
      const incoming = await host.open(page.path);
      await once(incoming, "readable");
      page.cut();
      await incoming.toArray().catch(() => {});
      expect(await body(page.path)).toBe("whole");
    });

    test("a body that the app ends early, because its client has left, is not stored", async () => {
      const incoming = await host.open("/polite", { headers: { "x-until-left": "1" } });
      await once(incoming, "data");
      incoming.destroy();
      expect(await body("/polite")).toBe("first last");
    });

    test("as Hono middleware it refreshes in the foreground, and keeps no header of an outer middleware", async () => {
      const visit = async (path, user) => {
        const { body, headers } = await host.request(`/within${path}`, { headers: { "x-user": user } });
        return [body, headers["x-visitor"]];
      };
      expect([await visit("/fresh", "a"), await visit("/fresh", "b")]).toEqual([
        ["a", "a"],
        ["a", "b"],
      ]);
      expect([await visit("/stale", "a"), await visit("/stale", "b")]).toEqual([
        ["a", "a"],
        ["b", "b"],
      ]);
    });

    test("a body over the limit arrives whole and in order, and is not stored", async () => {
      const lines = Array.from({ length: 300 }, (_, line) => `${line} `.repeat(300));
      const page = origin.page(async (response) => {
        response.writeHead(200, FRESH);
        for (const line of lines) await new Promise((resolve) => response.write(line, resolve));
        response.end();
      });
      for (const _ of [1, 2]) expect((await body(page.path)) === lines.join("")).toBe(true);
      expect(page.requests).toHaveLength(2);
    });

    test("a hit keeps its compression, and serves HEAD, conditions and ranges", async () => {
      const content = "0123456789".repeat(500);
      const page = origin.page((response) => response.writeHead(200, { ...FRESH, etag: '"a"' }).end(content));
      const gzip = { headers: { "accept-encoding": "gzip" } };
      for (const _ of [1, 2]) {
        expect(String(gunzipSync((await host.request(page.path, gzip)).bytes))).toBe(content);
        expect(await body(page.path)).toBe(content);
      }
      expect((await host.request(page.path, { method: "HEAD" })).headers["content-length"]).toBe("5000");
      expect((await host.request(page.path, { headers: { "if-none-match": '"a"' } })).status).toBe(304);
      expect(await body(page.path, { headers: { range: "bytes=11-13" } })).toBe("123");
      expect(page.requests).toHaveLength(2);
    });

    test("a refresh outlives the request that began it, and carries its headers", async () => {
      const page = origin.page((response, number) => {
        const headers = { ...STALE, etag: '"a"', "cache-control": "max-age=600, stale-while-revalidate=600" };
        if (number === 1) response.writeHead(200, headers).end("page");
        else page.confirm = () => response.writeHead(304, { "x-renewed": "yes" }).end();
      });
      await body(page.path);
      expect(await times(3, () => body(page.path, { headers: { "x-mine": "1" } }))).toEqual(Array(3).fill("page"));
      (await until(() => page.confirm))();
      await until(async () => (await host.request(page.path)).headers["x-renewed"]);
      expect(page.requests.map(({ headers }) => [headers["if-none-match"], headers["x-mine"]])).toEqual([
        [undefined, undefined],
        ['"a"', "1"],
      ]);
    });

    test("a Hono app is refreshed in the background, and confirms by its own etag", async () => {
      const get = () => host.request("/hono", { headers: { "x-mine": "1" } });
      await until(async () => (await get()).headers["x-renders"] === "2");
      const { body, headers } = await get();
      expect([body, headers["x-asked"], headers["cache-status"]]).toEqual([
        "page",
        "1 false",
        expect.stringContaining("hit"),
      ]);
      expect(Number(headers.age)).toBeLessThan(600);
    });

    test("a WebSocket opens at the URL of a stored page", async () => {
      const page = origin.page((response) => response.writeHead(200, FRESH).end("page"));
      for (const _ of [1, 2]) await body(page.path);
      const socket = new WebSocket(`ws://127.0.0.1:${host.port}${page.path}`);
      expect(String((await once(socket, "message"))[0])).toBe("hello");
      socket.close();
    });

    test("a stale response stands in for an origin that dies, but not for the origin's own 502", async () => {
      const page = origin.page((response) => response.writeHead(200, STALE).end("page"));
      await body(page.path);
      page.handler = (response) => response.destroy();
      for (const { status, body, headers } of await times(4, () => host.request(page.path))) {
        expect([status, body]).toEqual([200, "page"]);
        expect(headers["cache-status"]).toContain("detail=unreachable");
      }
      page.handler = (response) => response.writeHead(502).end("mine");
      expect(await host.request(page.path)).toMatchObject({ status: 502, body: "mine" });
    });

    test("a POST outdates a response that is still on its way", async () => {
      const page = origin.page((response, number) => {
        page.answer = () => response.writeHead(200, FRESH).end(`page ${number}`);
        if (number > 1) page.answer();
      });
      const slow = body(page.path);
      const answer = await until(() => page.answer);
      await host.request(page.path, { method: "POST", body: "change" });
      answer();
      expect([await slow, await body(page.path)]).toEqual(["page 1", "page 3"]);
    });
  },
  () => ({ vars: { ORIGIN: origin.url() } }),
);
