import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import zlib, { gunzipSync } from "node:zlib";
import { bodyProxy, deflater, readBody } from "edge-rack";
import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { negotiator } from "../../src/middleware/deflater/encoders.ts";
import { fuzz, mutated } from "../fuzz/fuzz.ts";
import { onEveryHost } from "../support/hosts.ts";
import { findProgram } from "../support/programs.ts";

const PAGE = "Grüße from the edge. ".repeat(200);

const DECODERS = {
  gzip: zlib.createGunzip,
  deflate: zlib.createInflate,
  br: zlib.createBrotliDecompress,
  zstd: zlib.createZstdDecompress,
};

const ENCODINGS = Object.keys(DECODERS);
const accepting = (value, more) => ({ headers: { "accept-encoding": value, ...more } });

const decode = async ({ headers, bytes }) =>
  Buffer.concat(await DECODERS[headers["content-encoding"]]().end(bytes).toArray());

const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];
const envAccepting = (value) => envFor("/", { headers: { "accept-encoding": value } });

onEveryHost(import.meta.url, (host) => {
  const marks = async (id) => Number((await host.request(`/marks?${id}`)).body);

  describe.each(ENCODINGS)("%s", (encoding) => {
    test("compresses a body in memory exactly once, and closes it once", async () => {
      const answer = await host.request(`/page?${encoding}`, accepting(encoding));
      expect(answer.headers).toMatchObject({ "content-encoding": encoding, vary: "Accept-Encoding" });
      expect(Number(answer.headers["content-length"])).toBeLessThan(200);
      expect(String(await decode(answer))).toBe(PAGE);
      expect(await marks(encoding)).toBe(1);
    });

    test("sends each chunk of a live body when it is written", async () => {
      const id = `live-${encoding}`;
      const incoming = await host.open(`/live?${id}`, accepting(encoding));
      expect(incoming.headers.etag).toBeUndefined();
      let text = "";
      const decoder = incoming.pipe(DECODERS[encoding]()).on("data", (bytes) => (text += bytes));
      const ended = once(decoder, "end");
      await expect.poll(() => text).toBe("data: one\n\n");
      await host.request(`/mark?${id}-go`);
      await ended;
      expect([text, await marks(id)]).toEqual(["data: one\n\ndata: two\n\n", 1]);
    });

    test("carries large chunks that do not compress", async () => {
      expect((await decode(await host.request("/noise", accepting(encoding)))).length).toBe(900_000);
    });
  });

  test("a strong etag is weakened when compressed, and in the 304 that confirms it", async () => {
    const packed = await host.request("/strong", accepting("gzip"));
    expect([packed.headers.etag, packed.headers["accept-ranges"]]).toEqual(['W/"v1"', undefined]);
    expect(String(await decode(packed))).toBe(PAGE);
    const again = await host.request("/strong", accepting("gzip", { "if-none-match": 'W/"v1"' }));
    expect([again.status, again.headers.etag]).toEqual([304, 'W/"v1"']);
    expect((await host.request("/strong")).headers).toMatchObject({ etag: '"v1"', vary: "Accept-Encoding" });
  });

  test.each(["/partial", "/fixed", "/image", "/small"])("%s is not compressed", async (path) => {
    const { headers, body } = await host.request(path, accepting("gzip"));
    expect([headers["content-encoding"], body]).toEqual([undefined, path === "/small" ? "tiny" : PAGE]);
    if (path === "/partial") expect(headers.etag).toBe('"v1"');
  });

  test("a client that accepts nothing gets 406, and the body is closed", async () => {
    const { status, body } = await host.request("/page?406", accepting("compress, identity;q=0"));
    expect([status, body]).toEqual([406, expect.stringContaining("/page?406")]);
    expect(await marks("406")).toBe(1);
  });

  test("HEAD describes the compressed GET", async () => {
    const get = await host.request("/page", accepting("gzip"));
    const head = await host.request("/page", { method: "HEAD", ...accepting("gzip") });
    expect(head.headers).toMatchObject({ "content-encoding": "gzip", "content-length": String(get.bytes.length) });
    const { headers } = await host.request("/deflated-head/page", { method: "HEAD", ...accepting("gzip") });
    expect(headers["content-encoding"]).toBe("gzip");
    expect(headers["content-length"]).not.toBe("4600");
  });

  test("a compressed stream stops when its client leaves", async () => {
    const incoming = await host.open("/endless?left", accepting("gzip"));
    await once(incoming, "data");
    incoming.destroy();
    await expect.poll(() => marks("left")).toBe(1);
  });

  test("a compressed body that fails halfway is never passed off as whole", async () => {
    await expect(host.request("/broken", accepting("gzip"))).rejects.toThrow();
    await expect.poll(host.log).toContain("the disk failed");
  });

  test("without Node's built-ins, the Web APIs give the same tag and content", async () => {
    const { etag } = (await host.request("/page")).headers;
    for (const encoding of ["gzip", "deflate"]) {
      const answer = await host.request("/web/page", accepting(`br, ${encoding};q=0.5`));
      expect(answer.headers).toMatchObject({ etag, "content-encoding": encoding });
      expect(String(await decode(answer))).toBe(PAGE);
    }
  });

  test("without node:zlib, a live body is left uncompressed rather than held back", async () => {
    const incoming = await host.open("/web/live?web", accepting("gzip"));
    expect(String((await once(incoming, "data"))[0])).toBe("data: one\n\n");
    await host.request("/mark?web-go");
  });

  test("without node:zlib and with sync off, a stream is compressed, stops with its client, and breaks on an error", async () => {
    expect((await decode(await host.request("/web-held/noise", accepting("gzip")))).length).toBe(900_000);
    const incoming = await host.open("/web-held/flood?flood", accepting("gzip"));
    await once(incoming, "data");
    incoming.destroy();
    await expect.poll(() => marks("flood")).toBe(1);
    await expect(host.request("/web-held/broken", accepting("gzip"))).rejects.toThrow();
  });

  test.skipIf(!findProgram("curl"))("curl --compressed reads whole and streamed bodies", async () => {
    const curl = async (path) => {
      const args = ["-sSf", "--noproxy", "*", "--compressed", "-w", "|%header{content-encoding}", host.url + path];
      return (await promisify(execFile)("curl", args)).stdout;
    };
    await host.request("/mark?curl-go");
    expect(await curl("/page")).toBe(`${PAGE}|gzip`);
    expect(await curl("/blob")).toBe(`${PAGE}|gzip`);
    expect(await curl("/web/page")).toBe(`${PAGE}|gzip`);
    expect(await curl("/live?curl")).toBe("data: one\n\ndata: two\n\n|gzip");
  });

  if (host.name === "workerd") {
    test("behind wrangler dev's proxy, the client gets what it really accepts", async () => {
      for (const encoding of ["gzip", "br"]) {
        const answer = await host.frontDoor.request("/page", accepting(encoding));
        expect([answer.headers["content-encoding"], String(await decode(answer))]).toEqual([encoding, PAGE]);
      }
      const plain = await host.frontDoor.request("/strong");
      expect([plain.headers["content-encoding"], plain.headers.etag, plain.body]).toEqual([undefined, '"v1"', PAGE]);
    });
  }
});

test.each([
  [() => deflater(ok, { threshold: 1 }), "there is no option threshold"],
  [() => deflater(ok, { encodings: ["brotli"] }), "gzip, br, zstd, deflate"],
  [() => deflater(ok, { include: "text/html" }), "an array of media types"],
  [() => deflater(ok, { level: 11 }), "from 1 to 9"],
])("a bad option is refused when the stack is built (%#)", (build, message) => {
  expect(build).toThrow(message);
});

test.each([
  ["gzip, deflate, br, zstd", "gzip"],
  ["zstd, br", "br"],
  ["gzip;q=0.5, ZSTD", "zstd"],
  ["x-gzip", "gzip"],
  ["*", "gzip"],
  ["gzip;q=0, *", "br"],
  ["gzip;q=0.001", "gzip"],
  ["gzip;q=0.5, identity", 200],
  ["gzip;q=0", 200],
  ["constructor, __proto__", 200],
  ["", 200],
  ["*;q=0, identity", 200],
  ["*;q=0", 406],
  ["identity;q=0", 406],
])("answers %j with %s", (header, expected) => {
  const [status, headers] = deflater(ok)(envAccepting(header));
  expect([headers["content-encoding"] ?? status, headers.vary]).toEqual([expected, "Accept-Encoding"]);
});

test.each([
  [{ encodings: ["br", "gzip"] }, {}, "br"],
  [{ include: ["text/*"] }, {}, "gzip"],
  [{ include: ["application/json"] }, {}, undefined],
  [{ include: ["image/png"] }, { "content-type": "Image/PNG; a=b" }, "gzip"],
  [{ if: (_env, status) => status !== 200 }, {}, undefined],
  [{ minBytes: 2000 }, {}, "gzip"],
  [{ minBytes: 2001 }, {}, undefined],
  [{}, { "content-type": "image/svg+xml" }, "gzip"],
  [{}, { "content-type": "application/epub+zip" }, undefined],
  [{}, { "content-encoding": "br" }, "br"],
  [{}, { "content-encoding": "identity" }, "gzip"],
])("with options %j and headers %j sends %s", (options, headers, expected) => {
  const app = deflater(() => [200, { ...ok()[1], ...headers }, [TEXT]], options);
  expect(app(envAccepting("gzip, br"))[1]["content-encoding"]).toBe(expected);
});

test("awaits an asynchronous if, and closes the body when it fails", async () => {
  const encodingIf = async (verdict) =>
    (await deflater(ok, { if: async () => verdict })(envAccepting("gzip")))[1]["content-encoding"];
  expect([await encodingIf(true), await encodingIf(false)]).toEqual(["gzip", undefined]);
  const close = vi.fn();
  const app = deflater(() => [200, ok()[1], Object.assign([TEXT], { close })], { if: () => JSON.parse("{") });
  expect(() => app(envAccepting("gzip"))).toThrow(SyntaxError);
  expect(close).toHaveBeenCalledOnce();
});

test("gives back any text, even a small one when identity is refused", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary", minLength: 1 }), fc.integer({ min: 1, max: 3000 }), (text, times) => {
      const content = text.repeat(times);
      const [, , body] = deflater(() => [200, ok()[1], content])(envAccepting("gzip, identity;q=0"));
      expect(String(gunzipSync(body)) === content).toBe(true);
    }),
  );
});

test("with sync off, packs small chunks tighter", async () => {
  const app = () => [200, ok()[1], TEXT.split(/(?= )/).values()];
  const [flushed, held] = await Promise.all(
    [true, false].map((sync) => readBody(deflater(app, { sync })(envAccepting("gzip"))[2])),
  );
  expect(String(gunzipSync(held))).toBe(TEXT);
  expect(held.length * 10).toBeLessThan(flushed.length);
});

test("a Blob's type is seen through a layer that wraps the body", async () => {
  const blob = () => [200, {}, bodyProxy(new Blob(["x".repeat(2000)], { type: "text/css" }), () => {})];
  const env = () => envFor("/", { headers: { "accept-encoding": "gzip" } });
  expect((await deflater(blob)(env()))[1]).toMatchObject({ "content-type": "text/css", "content-encoding": "gzip" });
});

const OFFERS = ["gzip", "br", "zstd"];
const negotiate = negotiator(OFFERS.map((name) => ({ name })));

fuzz(
  "a coding is chosen only if the client names it",
  mutated(
    ["gzip, deflate, br, zstd", "br;q=0.5, identity;q=0, *;q=0.1"],
    [...",;= *.01", ";q=0", "x-gzip", "identity"],
  ),
  (header) => {
    const { encoder, identity } = negotiate(header);
    if (encoder) assert.match(header, new RegExp(`${encoder.name}|\\*`, "i"));
    if (!identity) assert.match(header, /(?:identity|\*).*q\s*=\s*\.?0/is);
  },
);

fuzz(
  "a well-formed accept-encoding gets its heaviest coding",
  fc.tuple(
    fc.dictionary(fc.constantFrom(...OFFERS, "identity", "*", "compress"), fc.constantFrom(0, 0.001, 0.5, 1)),
    fc.constantFrom(";q=", " ; Q="),
    fc.constantFrom(",", " , ", ",,"),
  ),
  ([weights, q, comma]) => {
    const { encoder, identity } = negotiate(
      Object.entries(weights)
        .map((item) => item.join(q))
        .join(comma),
    );
    const weigh = (name) => weights[name] ?? weights["*"];
    const best = Math.max(...[...OFFERS, "identity"].map((name) => weigh(name) ?? 0));
    assert.equal(encoder?.name, best ? OFFERS.find((name) => weigh(name) === best) : undefined);
    assert.equal(identity, weigh("identity") !== 0);
  },
);
