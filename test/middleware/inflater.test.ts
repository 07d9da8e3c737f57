import { PassThrough, Readable } from "node:stream";
import { constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { Builder, buildMultipart, inflater, notFound, readBody } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";

const DOCUMENT = '{"name":"Zoë"}';
const GZIPPED = gzipSync(DOCUMENT);
const FORM = "application/x-www-form-urlencoded";
const zeros = Buffer.alloc(40 * 2 ** 20);
const BOMB = gzipSync(zeros);

onEveryHost(import.meta.url, (host) => {
  const post = (path, encoding, body, type = "application/json") =>
    host.request(path, { method: "POST", headers: { "content-encoding": encoding, "content-type": type }, body });
  const refusal = (status, message) => ({ status, body: expect.stringMatching(message) });

  describe.each(["/zlib", "/web"])("through %s", (base) => {
    test.each([
      ["gzip", GZIPPED],
      ["X-GZIP", GZIPPED],
      ["deflate", deflateSync(DOCUMENT)],
      ["deflate", deflateRawSync(DOCUMENT)],
      ["deflate, identity, gzip", gzipSync(deflateSync(DOCUMENT))],
      ["utf-8", Buffer.from(DOCUMENT)],
    ])("JSON in %s is read, whole or a byte at a time", async (encoding, body) => {
      for (const sent of [body, Readable.from([...body].map((byte) => Buffer.of(byte)))]) {
        expect((await post(`${base}/json`, encoding, sent)).body).toBe(DOCUMENT);
      }
    });

    test("forms are read, and an empty body is empty", async () => {
      const { contentType, body } = buildMultipart([["a", "é"]]);
      expect((await post(`${base}/form`, "gzip", gzipSync(await body.bytes()), contentType)).json()).toEqual({
        a: "é",
      });
      expect((await post(`${base}/method`, "gzip", gzipSync("_method=put"), FORM)).json()).toBe("PUT");
      expect((await post(`${base}/form`, "gzip", "", FORM)).json()).toEqual({});
      expect((await post(`${base}/form`, "gzip", gzipSync(""), FORM)).json()).toEqual({});
    });

    test("a Hono app gets a plain body, and its 500 for a bad one becomes a 400", async () => {
      expect((await post(`${base}/hono`, "gzip", GZIPPED)).json()).toEqual([{ name: "Zoë" }, null]);
      expect(await post(`${base}/hono`, "gzip", DOCUMENT)).toMatchObject(refusal(400, /not valid gzip/));
    });

    test.each([
      ["cut short", GZIPPED.subarray(0, -3)],
      ["one byte", GZIPPED.subarray(0, 1)],
      ["of another checksum", Buffer.from(GZIPPED).fill(0, GZIPPED.length - 8, GZIPPED.length - 4)],
    ])("a body that is %s is a 400", async (_, body) => {
      expect(await post(`${base}/count`, "gzip", body)).toMatchObject(refusal(400, /not valid gzip/));
    });

    test("every limit counts the inflated bytes", async () => {
      expect(await post(`${base}/json`, "gzip", BOMB)).toMatchObject(refusal(413, /bodyBytes/));
      expect(await post(`${base}/capped`, "gzip", gzipSync("a".repeat(1001)))).toMatchObject(refusal(413, /1000/));
      expect(await post(`${base}/count`, "gzip", BOMB)).toMatchObject(refusal(413, /bytes option of inflater/));
      expect((await post(`${base}/roomy`, "gzip", BOMB)).json()).toBe(zeros.length);
    });
  });

  test("gzip in two members is read whole, or refused when cut short or too large", async () => {
    const body = Buffer.concat([gzipSync(DOCUMENT.slice(0, 5)), gzipSync(DOCUMENT.slice(5))]);
    expect((await post("/zlib/json", "gzip", body)).body).toBe(DOCUMENT);
    expect(await post("/zlib/count", "gzip", body.subarray(0, -3))).toMatchObject(refusal(400, /not valid/));
    expect(await post("/zlib/hono", "gzip", BOMB)).toMatchObject(refusal(413, /inflates/));
  });

  test("the app reads the start of a body before the client has sent its end", async () => {
    const body = new PassThrough();
    body.write(gzipSync("first\nsecond", { finishFlush: constants.Z_SYNC_FLUSH }));
    const answer = await host.open("/zlib/line", { method: "POST", headers: { "content-encoding": "gzip" }, body });
    body.end();
    expect(Buffer.concat(await answer.toArray()).toString()).toBe('"first\\n"');
  });

  test("a layer outside sees the compressed bytes", async () => {
    expect((await post("/signed/json", "gzip", GZIPPED)).body).toBe(DOCUMENT);
    expect(await post("/wire/json", "gzip", Readable.from([GZIPPED]))).toMatchObject(refusal(413, /over 10 bytes/));
  });

  test("the bytes option is exact", async () => {
    expect((await post("/small/count", "gzip", gzipSync("a".repeat(10)))).json()).toBe(10);
    expect((await post("/small/count", "gzip", gzipSync("a".repeat(11)))).status).toBe(413);
  });

  test.each(["br", "zstd", "compress", "gzip, gzip, gzip"])(
    "%s, which it can't undo, is a 415 with the choices",
    async (name) => {
      const headers = { "accept-encoding": "gzip, deflate" };
      expect(await post("/zlib/json", name, "x")).toMatchObject({ status: 415, headers });
    },
  );
});

const CODINGS = Object.entries({ gzip: gzipSync, deflate: deflateRawSync });
const echo = new MockRequest(inflater(async (env) => [200, {}, [await readBody(env["rack.input"])]]));

fuzz(
  "a body comes back whole, and one that is cut short never passes",
  fc.tuple(fc.constantFrom(...CODINGS), fc.string({ unit: "grapheme-ascii" }), fc.nat(3)),
  async ([[coding, compress], text, cut]) => {
    const bytes = compress(text);
    const input = bytes.subarray(0, Math.max(1, bytes.length - cut));
    const response = await echo.post("/", { input, headers: { "content-encoding": coding } });
    expect(response.status === 200 ? response.body : response.status).toBe(input.length < bytes.length ? 400 : text);
  },
);

test("a bad option is refused when the stack is built", () => {
  expect(() => new Builder(notFound()).use(inflater, { bytes: -1 }).toApp()).toThrow("inflater: bytes is -1");
});
