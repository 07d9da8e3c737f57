import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import * as zlib from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { onEveryHost, RUNTIMES, startHost } from "../support/hosts.ts";
import { pattern } from "./handlers.ts";

const fixture = (name) => fileURLToPath(new URL(`${name}.app.ts`, import.meta.url));
const sha1 = (bytes) => createHash("sha1").update(bytes).digest("hex");

const CODINGS = {
  gzip: [zlib.gzipSync, zlib.gunzipSync],
  "x-gzip": [zlib.gzipSync, zlib.gunzipSync],
  deflate: [zlib.deflateSync, zlib.inflateSync],
  br: [
    (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
    zlib.brotliDecompressSync,
  ],
  zstd: [zlib.zstdCompressSync, zlib.zstdDecompressSync],
};
const codingsIn = (label = "") => label.toLowerCase().match(/[^\s,]+/g) ?? [];
/** What a browser would make of a response. */
const decoded = ({ headers, bytes }) =>
  codingsIn(headers["content-encoding"]).reduceRight((content, coding) => CODINGS[coding][1](content), bytes);

const CONTENTS = {
  page: Buffer.from("<!doctype html><p>héllo</p>".repeat(200)),
  bold: Buffer.from(`<b>a</b>${" ".repeat(1_200_000)}`),
  binary: Buffer.from(pattern(50_000)),
  archive: zlib.gzipSync(pattern(50_000)),
  large: Buffer.from(pattern(3_000_000)),
};

const origin = createServer((incoming, outgoing) => {
  if (incoming.url === "/echo") return void incoming.pipe(outgoing.setHeader("content-type", "image/png"));
  const { content, coding, chunked } = Object.fromEntries(new URL(incoming.url, "http://origin").searchParams);
  const bytes = codingsIn(coding).reduce((plain, name) => CODINGS[name][0](plain), CONTENTS[content]);
  outgoing.setHeader("content-type", content === "archive" ? "application/gzip" : "image/png");
  if (coding) outgoing.setHeader("content-encoding", coding);
  if (!chunked) return void outgoing.end(bytes);
  outgoing.write(bytes.subarray(0, 1));
  setTimeout(() => outgoing.end(bytes.subarray(1)), 5);
});
// A handler's POST fails if the origin closes its kept connection just then.
origin.keepAliveTimeout = 0;
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => origin.close());
const settings = () => ({ vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}` } });

const post = (body, headers = {}) => ({ method: "POST", body, headers });
const inPieces = (bytes) => ({
  async *[Symbol.asyncIterator]() {
    yield* [bytes.subarray(0, 5), bytes.subarray(5)];
  },
});
const MULTIPART =
  '--XyZ\r\ncontent-disposition: form-data; name="f"; filename="a"\r\ncontent-type: text/plain\r\n\r\nabc\r\n--XyZ--\r\n';

/** Each is sent to a handler directly, and then through every bridge. */
const REQUESTS = [
  ["request?a=1&b=%C3%A9", { headers: { accept: "*/*", cookie: "a=1; b=2", "x-name": "Ana", x_name: "twin" } }],
  ["request", { method: "DELETE" }],
  ["upload", post("abc")],
  ["upload?empty", post("")],
  ["upload?large", post(CONTENTS.large)],
  ["upload?chunked", () => post(inPieces(CONTENTS.binary))],
  ["cloned", post("twice")],
  ["form", post("a=1&b=%C3%A9", { "content-type": "application/x-www-form-urlencoded" })],
  ["form?multipart", post(MULTIPART, { "content-type": "multipart/form-data; boundary=XyZ" })],
  ["echo", post(CONTENTS.binary)],
  ["forwarded", post(CONTENTS.binary)],
  ...["text", "empty", "created", "redirect", "cookies", "blob", "large", "slow", "slowBytes", "transformed"].map(
    (path) => [path],
  ),
  ...["fetched", "copied"].flatMap((how) =>
    ["content=page", "content=large", "content=large&chunked=1"].map((query) => [`${how}?${query}`]),
  ),
];

function essence({ status, headers, bytes }) {
  return {
    status,
    type: headers["content-type"]?.toLowerCase().replace("; ", ";"),
    location: headers.location,
    cookies: headers["set-cookie"],
    content: bytes.length < 400 ? String(bytes) : sha1(bytes),
  };
}

onEveryHost(
  import.meta.url,
  (host) => {
    const servers = { linted: host };
    beforeAll(async () => {
      servers.adapted = await startHost(host.name, fixture("bridges"), { ...settings(), lint: false });
      servers.unadapted = await startHost(host.name, fixture("unadapted"), { ...settings(), hono: 5 });
    });
    afterAll(() => Promise.all([servers.adapted?.stop(), servers.unadapted?.stop()]));

    function send(server, bridge, path, options = {}) {
      const { headers, ...rest } = typeof options === "function" ? options() : options;
      return servers[server].request(`/mounted/${path}`, { ...rest, headers: { ...headers, "x-bridge": bridge } });
    }

    describe.each([
      ["adapted", "fromFetch"],
      ["adapted", "recommended"],
      ["adapted", "map"],
      ["adapted", "fromHonoMiddleware"],
      ["linted", "fromFetch"],
      ["unadapted", "toFetch"],
      ["unadapted", "toHono"],
      ["unadapted", "toHonoMiddleware"],
    ])("%s %s", (server, bridge) => {
      test("gives the answers that the handlers give without it", async () => {
        const compare = async ([path, options]) => {
          const [direct, bridged] = await Promise.all([
            send("unadapted", "none", path, options),
            send(server, bridge, path, options),
          ]);
          expect.soft(essence(bridged), path).toEqual(essence(direct));
          // Bun sends no length with a stream. It may count one that has all arrived, which is a matter of timing.
          const streamed = host.runtime === "bun" && /^(?:echo|forwarded|fetched|copied)/.test(path);
          const length = direct.headers["content-length"];
          if (length && !streamed) expect.soft(bridged.headers["content-length"], path).toBe(length);
        };
        await Promise.all(REQUESTS.map(compare));
      });

      test("sends changed content whole, though its Response has the old length", async () => {
        const { bytes } = await send(server, bridge, "appended?content=bold");
        expect(sha1(bytes)).toBe(sha1(`${CONTENTS.bold}!`));
        if (!["workerd", "bun"].includes(host.runtime)) return;
        const rewritten = await send(server, bridge, "rewritten?content=bold");
        expect(sha1(rewritten.bytes)).toBe(sha1(String(CONTENTS.bold).replace("a", "a!")));
      });

      test("sends the text and the buffers that a stream gives", async () => {
        for (const path of ["strings", "slowStrings", "buffers"]) {
          expect.soft((await send(server, bridge, path)).body, path).toBe("héllo");
        }
      });
    });

    describe("content-encoding describes the bytes", () => {
      const labels = ["gzip", "GZIP", "x-gzip", "deflate", "br", "Br", "zstd", "gzip, br"];
      const ask = (path) =>
        send("linted", "fromFetch", path, { headers: { "accept-encoding": "gzip, deflate, br, zstd" } });

      test.each(["fetched", "copied", "undecoded"])("of a %s response", async (how) => {
        for (const coding of labels) {
          for (const query of ["page", "page&chunked=1", "binary", "binary&chunked=1", "archive", "large"]) {
            const path = `${how}?coding=${encodeURIComponent(coding)}&content=${query}`;
            const content = await ask(path).then(decoded).then(sha1, String);
            expect.soft(content, path).toBe(sha1(CONTENTS[query.split("&")[0]]));
          }
        }
      });

      test.each(labels)("of plain text that a handler labelled %s", async (coding) => {
        const { headers, body } = await ask(`labelled?coding=${encodeURIComponent(coding)}`);
        expect([headers["content-encoding"], body]).toEqual([undefined, "plain text"]);
      });
    });
  },
  settings,
  RUNTIMES,
);
