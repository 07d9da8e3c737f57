import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import * as zlib from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { onEveryHost } from "../../support/hosts.ts";

const PAGES = { small: "<p>héllo</p>".repeat(200), large: randomBytes(150_000).toString("hex") };
const brotli = (page) => zlib.brotliCompressSync(page, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } });
const CODERS = {
  gzip: zlib.gzipSync,
  "X-Gzip": zlib.gzipSync,
  deflate: zlib.deflateSync,
  br: brotli,
  zstd: zlib.zstdCompressSync,
  "gzip, br": (page) => brotli(zlib.gzipSync(page)),
};

const origin = createServer(({ url, headers }, response) => {
  if (url === "/offers") return response.end(headers["accept-encoding"]);
  const [, size, framing, tag] = url.split("/");
  const coding = headers["x-coding"] ?? "gzip";
  const bytes = CODERS[coding](PAGES[size]);
  response.setHeader("content-type", "text/html").setHeader("content-encoding", coding);
  response.setHeader("cache-control", "max-age=60");
  if (tag) response.setHeader("etag", '"v1"').setHeader("accept-ranges", "bytes");
  if (framing === "sized") return response.end(bytes);
  response.write(bytes.subarray(0, 1));
  if (framing === "cut") response.write(bytes.subarray(1, 30), () => setTimeout(() => response.destroy(), 20));
  else response.end(bytes.subarray(1));
});
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => origin.close());
const settings = () => ({ vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}` } });

onEveryHost(
  import.meta.url,
  (host) => {
    const ask = (path, headers = {}) =>
      host.request(path, { headers: { "accept-encoding": "gzip, deflate, br, zstd", ...headers } });

    describe.each([
      ["small", "sized"],
      ["large", "sized"],
      ["large", "chunked"],
    ])("a %s, %s answer that the origin compressed", (size, framing) => {
      const page = `${size}/${framing}/tagged`;
      const coded = zlib.gzipSync(PAGES[size]);

      test.each(["rewriting", "appending", "outermost"])("is plain to the layer at /%s", async (stack) => {
        for (const coding of Object.keys(CODERS)) {
          const { headers, body } = await ask(`/${stack}/${page}`, { "x-coding": coding });
          const seen = [headers["content-encoding"], headers["accept-ranges"], headers.etag];
          expect([...seen, body === `${PAGES[size]}!`], coding).toEqual([undefined, undefined, 'W/"v1"', true]);
        }
      });

      test("is compressed anew by a deflater outside that layer", async () => {
        expect(String(zlib.gunzipSync((await ask(`/squeezed/${page}`)).bytes))).toBe(`${PAGES[size]}!`);
      });

      test.each(["stamping", "recommended", "tagged", "cached", "cached"])("passes /%s untouched", async (stack) => {
        const { headers, bytes } = await ask(`/${stack}/${page}`);
        expect([headers["content-encoding"], headers.etag, bytes.equals(coded)]).toEqual(["gzip", '"v1"', true]);
        const keepsLength = framing === "sized" && (size === "small" || host.runtime !== "bun");
        if (keepsLength) expect(headers["content-length"]).toBe(String(coded.length));
      });

      test("is logged with the bytes that were sent", async () => {
        await ask(`/logged/${page}`);
        await expect.poll(host.log).toMatch(new RegExp(`/logged/${page}".*"bytes":${coded.length},`));
      });
    });

    test("etag tags a small compressed answer, and conditionalGet confirms it", async () => {
      const { headers } = await ask("/tagged/small/sized");
      expect(headers).toMatchObject({ "content-encoding": "gzip", etag: expect.stringMatching(/^W\//) });
      expect((await ask("/tagged/small/sized", { "if-none-match": headers.etag })).status).toBe(304);
    });

    test.each(Object.keys(CODERS))("a layer never takes a part of a %s answer for the whole", async (coding) => {
      expect((await ask("/rewriting/large/cut", { "x-coding": coding })).status).toBe(500);
    });

    test("the origin is offered only codings that a layer could read", async () => {
      const { body } = await ask("/stamping/offers", { "accept-encoding": "dcb, gzip;q=0.5, dcz;q=0, br" });
      expect(body.replace(/^identity, /, "")).toBe("gzip;q=0.5, dcz;q=0, br");
    });
  },
  settings,
);

describe("on a Worker without node:zlib", () => {
  onEveryHost(
    import.meta.url,
    (host) => {
      test("the origin is offered gzip and deflate, and a layer reads both", async () => {
        const headers = { "accept-encoding": "br, gzip, deflate, zstd" };
        expect((await host.request("/stamping/offers", { headers })).body).toBe("gzip, deflate");
        for (const coding of ["gzip", "deflate"]) {
          const { body } = await host.request("/rewriting/large/sized", { headers: { "x-coding": coding } });
          expect(body === `${PAGES.large}!`, coding).toBe(true);
        }
      });
    },
    () => ({ worker: { compatibilityDate: "2025-06-01", bindings: settings().vars } }),
    ["workerd"],
  );
});
