import { once } from "node:events";
import { createServer } from "node:http";
import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, deflateSync, gzipSync, zstdCompressSync } from "node:zlib";
import { proxy } from "edge-rack";
import { afterAll, beforeAll, expect, test } from "vitest";
import { onEveryHost } from "../../support/hosts.ts";
import { freePort } from "../../support/programs.ts";

const TEXT = "squeezed ".repeat(500);
const CODED = {
  gzip: gzipSync(TEXT),
  br: brotliCompressSync(TEXT),
  deflate: deflateSync(TEXT),
  zstd: zstdCompressSync(TEXT),
  "gzip, br": brotliCompressSync(gzipSync(TEXT)),
};
const PAGE = "<!doctype html><p>Hello";
/** The methods of the requests that /flaky has seen. */
const flaky = [];

const origin = createServer(async (request, response) => {
  const { url, method, headers } = request;
  if (url === "/never") return;
  if (url === "/twice-framed") {
    const head = "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 1\r\ntransfer-encoding: chunked\r\n\r\n";
    return request.socket.end(`${head}3\r\nabc\r\n0\r\n\r\n`);
  }
  if (url === "/awaited") return origin.emit("awaited", response);
  if (url === "/short" || url === "/stalled") {
    return response.writeHead(200, { "content-length": 9 }).write("part", () => url === "/short" && response.destroy());
  }
  if (url === "/large-cut") {
    return response
      .writeHead(200, { "content-length": 200_000 })
      .write("part", () => setTimeout(() => response.destroy(), 50));
  }
  if (url === "/abandoned") return response.on("close", () => origin.emit("abandoned"));
  if (url === "/early") return response.writeHead(401).end("who are you");
  if (/^\/[23]04$/.test(url)) return response.writeHead(Number(url.slice(1)), { "content-type": "text/html" }).end();
  if (url === "/sized") return response.writeHead(200, { "content-length": 5 }).end("sized");
  if (url.endsWith("/redirect")) {
    const location = `http://${headers.host}${url}ed`;
    return response.writeHead(302, { location, "set-cookie": ["a=1", "b=2"], connection: "x-hop", "x-hop": "1" }).end();
  }
  if (url === "/to") return response.writeHead(302, { location: headers["x-to"] }).end();
  if (url === "/untyped") return response.end(PAGE);
  if (url === "/untyped-live") return response.write(PAGE, () => setTimeout(() => response.end(), 20));
  if (url === "/padded") return response.writeHead(200, { "x-padding": "x".repeat(60_000) }).end("padded");
  if (url === "/stored") {
    // As an object store does: the same coded bytes, whatever the client accepts.
    const bytes = CODED[headers["x-coding"]];
    response.setHeader("content-encoding", headers["x-coding"]).setHeader("etag", '"v1"');
    if (!headers.range) return response.end(bytes);
    return response.writeHead(206, { "content-range": `bytes 5-14/${bytes.length}` }).end(bytes.subarray(5, 15));
  }
  if (url === "/flaky") {
    flaky.push(method);
    if (request.socket.used || headers["x-drop"]) return request.socket.destroy();
    request.socket.used = true;
  }
  if (url === "/live" || url === "/cut") {
    response.write("first");
    return url === "/cut" ? setTimeout(() => response.destroy(), 100) : origin.emit("live", response);
  }
  let size = 0;
  request.on("data", (chunk) => {
    size += chunk.length;
    origin.emit("chunk");
  });
  request.on("end", () => response.end(JSON.stringify({ url, method, headers, size })));
  request.on("error", () => origin.emit("broken"));
});
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => {
  origin.close();
  origin.closeAllConnections();
});

test.each(["example.com", "ftp://a", "http://user@a", "http://a/?x"])("the origin %s is refused", (url) => {
  expect(() => proxy(url)).toThrow("an http or https URL");
});

test("a mistaken option is refused", () => {
  expect(() => proxy("http://127.0.0.1", { timeout: 5 })).toThrow("timeoutSeconds");
  expect(() => proxy("http://127.0.0.1", { timeoutSeconds: "5" })).toThrow("a number above 0");
});

const options = async () => ({
  vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}`, DEAD_ORIGIN: `http://127.0.0.1:${await freePort()}` },
});

onEveryHost(
  import.meta.url,
  (host) => {
    test("relays a request, with forwarded headers of its own and no hop-by-hop ones", async () => {
      const headers = {
        host: "shop.example",
        cookie: "a=1",
        connection: "x-hop",
        "x-hop": "1",
        te: "trailers",
        forwarded: "for=x",
        x_forwarded_for: "x",
        "proxy-authorization": "x",
        "true-client-ip": "x",
      };
      const seen = (
        await (host.frontDoor ?? host).request("/a%20b?c=d", { method: "PUT", headers, body: "abc" })
      ).json();
      expect(seen).toMatchObject({ method: "PUT", url: "/a%20b?c=d", size: 3 });
      expect(seen.headers).toMatchObject({
        cookie: "a=1",
        "content-length": "3",
        "x-forwarded-for": "127.0.0.1",
        "x-forwarded-host": "shop.example",
        "x-forwarded-proto": "http",
      });
      for (const name of ["te", "forwarded", "x_forwarded_for", "proxy-authorization", "true-client-ip"])
        expect(seen.headers).not.toHaveProperty(name);
      expect((await host.request("/", { headers })).json().headers).not.toHaveProperty("x-hop");
    });

    test.each(["//localhost/x", "/@localhost/x", "/.localhost/x"])(
      "sends %s to its own origin as a path",
      async (path) => {
        const { url, headers } = (await host.request(path, { headers: { host: "localhost:1" } })).json();
        expect([url, headers.host]).toEqual([
          host.does("Keeps leading `//`") ? path : path.replace("//", "/"),
          `127.0.0.1:${origin.address().port}`,
        ]);
      },
    );

    test("keeps a request inside the origin's base path", async () => {
      expect((await host.request("/inner/a%2Fb")).json().url).toBe("/base/a%2Fb");
      expect((await host.request("/inner/..%2fsecret")).status).toBe(400);
    });

    test.each(["/redirect", "/inner/redirect"])(
      "passes %s on, under the public address, with all cookies",
      async (path) => {
        const { status, headers } = await host.request(path);
        expect([status, headers.location, headers["set-cookie"], headers["x-hop"]]).toEqual([
          302,
          `${host.url}${path}ed`,
          ["a=1", "b=2"],
          undefined,
        ]);
      },
    );

    test("keeps a redirect inside the mount, and tells the origin of it", async () => {
      expect((await host.request("/shop/to", { headers: { "x-to": "/login" } })).headers.location).toBe("/shop/login");
      const headers = { "x-forwarded-prefix": "/other" };
      expect((await host.request("/shop/a", { headers })).json().headers["x-forwarded-prefix"]).toBe("/shop");
      expect((await host.request("/a", { headers })).json().headers).not.toHaveProperty("x-forwarded-prefix");
    });

    test("gives an https visitor the public host for the origin's own", async () => {
      const to = `https://127.0.0.1:${origin.address().port}/items/`;
      const headers = { host: "shop.example", "x-forwarded-proto": "https", "x-to": to };
      expect((await host.request("/to", { headers })).headers.location).toBe("https://shop.example/items/");
    });

    test("offers the origin the codings that the client takes, and no others", async () => {
      const offered = async (headers) => (await host.request("/", { headers })).json().headers["accept-encoding"];
      expect(await offered({ "accept-encoding": "br, zstd" })).toMatch(/^(identity, )?br, zstd$/);
      expect(await offered({})).toBe("identity");
    });

    test.each(Object.keys(CODED))("passes on bytes coded with %s untouched, whole or as a range", async (coding) => {
      for (const accepted of ["gzip, deflate, br, zstd", "identity"]) {
        const headers = { "x-coding": coding, "accept-encoding": accepted };
        const label = { "content-encoding": coding, etag: '"v1"' };
        expect(await host.request("/stored", { headers })).toMatchObject({ headers: label, bytes: CODED[coding] });
        expect(await host.request("/squeezed/stored", { headers: { ...headers, range: "bytes=5-14" } })).toMatchObject({
          status: 206,
          headers: label,
          bytes: CODED[coding].subarray(5, 15),
        });
      }
    });

    test.each(["/untyped", "/untyped-live", "/squeezed/untyped"])("gives %s no content type", async (path) => {
      const { headers, body } = await host.request(path);
      expect([headers["content-type"], body]).toEqual([undefined, PAGE]);
    });

    test("never cuts chunks short at a length that is declared beside them", async () => {
      const { status, body } = await host.request("/twice-framed");
      expect(["200 abc", "502 Bad Gateway\n"]).toContain(`${status} ${body}`);
    });

    test("takes 60 KB of response headers", async () => {
      const { status, head } = await host.raw("GET /padded HTTP/1.1", "host: a");
      expect([status, head.length > 60_000]).toEqual([200, true]);
    });

    test.each(["GET", "HEAD", "PUT"])("sends a %s again when the origin drops a kept connection", async (method) => {
      const ask = async () =>
        (await host.request("/flaky", { method, body: method === "PUT" ? "a" : undefined })).status;
      const statuses = [await ask(), await ask(), await ask(), await ask()];
      expect(statuses).toEqual([200, 200, 200, 200]);
      // workerd can't be asked for a new connection, so its second try may meet another stale one.
      if (host.runtime === "workerd") return;
      expect(await Promise.all([ask(), ask(), ask(), ask()])).toEqual(statuses);
      expect([await ask(), await ask()]).toEqual([200, 200]);
    });

    test("never sends a POST twice", async () => {
      await host.request("/");
      flaky.length = 0;
      const { status } = await host.request("/flaky", { method: "POST", headers: { "x-drop": "1" }, body: "a" });
      expect([status, flaky]).toEqual([502, ["POST"]]);
    });

    test("streams an upload, keeping its length", async () => {
      const body = new PassThrough();
      const pending = host.request("/", { method: "POST", body, headers: { "content-length": 400_000 } });
      body.write(Buffer.alloc(200_000));
      await once(origin, "chunk");
      body.end(Buffer.alloc(200_000));
      const { size, headers } = (await pending).json();
      expect([size, headers["content-length"]]).toEqual([400_000, "400000"]);
    });

    test("leaves a browser's revalidation as it came", async () => {
      const headers = { "if-none-match": '"a"', "sec-fetch-mode": "navigate" };
      const seen = (await host.request("/", { headers })).json().headers;
      expect([seen, seen["cache-control"], seen.pragma]).toMatchObject([headers, undefined, undefined]);
    });

    test("relays answers without content, however the origin labels them", async () => {
      expect([(await host.request("/204")).status, (await host.request("/304")).status]).toEqual([204, 304]);
      expect((await host.request("/sized", { method: "HEAD" })).headers["content-length"]).toBe("5");
      const unsized = (await host.request("/untyped", { method: "HEAD" })).headers["content-length"];
      expect(unsized).toBeUndefined();
    });

    test("frames the streamed body of a DELETE", async () => {
      const request = { method: "DELETE", headers: { "transfer-encoding": "chunked" }, body: "abc" };
      expect((await host.request("/", request)).json().size).toBe(3);
    });

    test("relays an answer that comes before the upload is read", async () => {
      const response = await host.request("/early", { method: "POST", body: Buffer.alloc(300_000) });
      expect([response.status, response.body]).toEqual([401, "who are you"]);
    });

    test("blames an upload over bodyLimit on the client", async () => {
      const request = { method: "POST", headers: { "transfer-encoding": "chunked" }, body: Buffer.alloc(150_000) };
      expect((await host.request("/limited", request)).status).toBe(413);
    });

    test("hangs up on the origin when a timeout outside has answered", async () => {
      const [{ status }] = await Promise.all([host.request("/impatient/abandoned"), once(origin, "abandoned")]);
      expect(status).toBe(503);
    });

    if (["node", "deno"].includes(host.name)) {
      test("keeps no copy of a large upload", async () => {
        const megabyte = Buffer.alloc(2 ** 20);
        let held = Number.NaN;
        async function* body() {
          for (let count = 0; count < 192; count++) yield megabyte;
          held = (await host.request("/memory")).json();
        }
        expect((await host.request("/", { method: "PUT", body: body() })).json().size).toBe(192 * 2 ** 20);
        expect(held).toBeLessThan(2 ** 27);
      });
    }

    test("never passes part of an upload off as the whole", async () => {
      const socket = await host.socket();
      socket.write(`POST / HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n4\r\nhalf\r\n`);
      await once(origin, "chunk");
      socket.destroy();
      expect(
        await Promise.race([
          once(origin, "broken").then(() => "broken"),
          sleep(5000, "complete or hung", { ref: false }),
        ]),
      ).toBe("broken");
    });

    test("streams an answer, and hangs up on the origin when the client leaves", async () => {
      const [[upstream], incoming] = await Promise.all([once(origin, "live"), host.open("/live")]);
      expect(String((await once(incoming, "data"))[0])).toBe("first");
      incoming.destroy();
      await expect.poll(() => upstream.destroyed || (upstream.write("more") && false)).toBe(true);
    });

    if (host.does("Notices at once")) {
      test.each([0, 150])("hangs up on the origin when the client leaves after %i ms without an answer", async (ms) => {
        const socket = await host.socket();
        socket.write("GET /awaited HTTP/1.1\r\nhost: a\r\n\r\n");
        const [upstream] = await once(origin, "awaited");
        await sleep(ms);
        socket.destroy();
        await expect.poll(() => upstream.destroyed).toBe(true);
      });
    }

    test("outlives a timeout that answers at once", async () => {
      expect((await host.request("/abrupt/never")).status).toBe(503);
      await sleep(100);
      expect((await host.request("/")).status).toBe(200);
    });

    test.each(["/cut", "/large-cut"])("breaks the transfer of %s when the origin does", async (path) => {
      await expect(host.request(path)).rejects.toThrow();
    });

    test("holds a small answer whole, so that it can be tagged, and a failure in it gets a status", async () => {
      expect((await host.request("/tagged/sized")).headers.etag).toMatch(/^W\/".+"$/);
      expect([(await host.request("/short")).status, (await host.request("/hasty/stalled")).status]).toEqual([
        502, 504,
      ]);
    });

    test("answers 502 for an origin that is down, and 504 for one that is slow", async () => {
      expect([(await host.request("/dead")).status, (await host.request("/hasty/never")).status]).toEqual([502, 504]);
      await expect.poll(host.log).toContain("did not answer within 0.2 s");
    });
  },
  options,
);
