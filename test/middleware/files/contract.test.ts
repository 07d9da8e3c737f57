import { execFile } from "node:child_process";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { clientFor } from "../../support/client.ts";
import { onEveryHost } from "../../support/hosts.ts";
import { findProgram, freePort, startProgram } from "../../support/programs.ts";
import { spelling } from "./spellings.ts";
import { BIG, ODD_NAMES, TREE } from "./tree.ts";

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "edge-rack-files-")));
const [root, assets] = [join(scratch, "public"), join(scratch, "assets")];
chmodSync(scratch, 0o755);
function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}
for (const [path, content] of Object.entries(TREE)) for (const folder of [root, assets]) write(folder + path, content);
write(`${root}-private/key.txt`, "SECRET");
const LINKS = {
  in: "digits.txt",
  styles: "css",
  out: "../public-private",
  leak: "../public-private/key.txt",
  loop: "loop",
};
for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(root, name));
// As a build with fixed timestamps leaves them.
for (const name of ["twin.js.br", "twin.js.gz"]) utimesSync(join(root, name), 1, 1);
afterAll(() => rmSync(scratch, { recursive: true }));

function contract(host, source) {
  const get = (path, headers, method) => host.request(`/${source}${path}`, { headers, method });
  const status = async (...request) => (await get(...request)).status;
  const body = async (...request) => (await get(...request)).body;

  test.each(["NFC", "NFD"])("a link in %s finds a name that macOS saved, and passes no guard", async (form) => {
    const link = (path) => encodeURI(path.normalize(form));
    expect(await body(link("/files/résumé.pdf"))).toBe("from a Mac");
    expect(await body(`/files/caf%C3%A9${link("/ménu.txt")}`)).toBe("mixed");
    expect(await body(link("/files/twins/é.txt"))).toBe(form);
    expect(await body(link("/site/été/"))).toBe("summer");
    expect((await get(link("/site/résumé.pdf"))).headers["x-accent"]).toBe("yes");
    if (source !== "assets") expect(await body(link("/list/été/"))).toContain("index.html");
    expect(await body(link("/unguarded/privé/key.txt"))).toBe("SECRET");
    for (const path of ["/files/privé/key.txt", "/files/clés/key.txt", "/site/privé/key.txt"]) {
      expect(await status(link(path)), path).toBe(401);
    }
  });

  test("a look-alike of an ASCII name does not find it", async () => {
    expect(await status(encodeURI("/files/\u212aelvin.txt"))).toBe(404);
  });

  test("a file comes with its type, length and validators, and HEAD with the same", async () => {
    const { body, headers } = await get("/files/digits.txt");
    expect(body).toBe("0123456789");
    const { etag, "last-modified": modified } = headers;
    const expected = { "content-type": "text/plain; charset=utf-8", "content-length": "10", "accept-ranges": "bytes" };
    expect(headers).toMatchObject({ ...expected, etag: expect.stringMatching(/^"[\w-]+"$/) });
    expect(Math.abs(Date.now() - Date.parse(modified))).toBeLessThan(600_000);
    expect(await get("/files/digits.txt", {}, "HEAD")).toMatchObject({ body: "", headers: { ...expected, etag } });
    expect(await get("/files/empty.txt", { range: "bytes=0-" })).toMatchObject({ status: 200, body: "" });
  });

  test("OPTIONS and 405 name the methods", async () => {
    const headers = { allow: "GET, HEAD, OPTIONS" };
    expect(await get("/files/digits.txt", {}, "OPTIONS")).toMatchObject({ status: 200, headers, body: "" });
    expect(await get("/files/digits.txt", {}, "DELETE")).toMatchObject({ status: 405, headers });
  });

  test("only a file's exact name finds it", async () => {
    // Hono takes the pass, and answers with a 404 of its own.
    const headers = host.name === "hono" ? {} : { "x-cascade": "pass" };
    const paths = ["/", "/page", "/docs", "/docs/", "/docs.html", "/page/index.html", "/digits.txt/", "/digits.txt/x"];
    for (const path of [...paths, "/DIGITS.txt", "/no.html", "/odd/cafe%CC%81.txt", "/%FF", `/${"n".repeat(1100)}`]) {
      expect(await get(`/files${path}`), path).toMatchObject({ status: 404, headers });
    }
    for (const path of ["/page.html", "/index.html", "/docs/index.html"])
      expect(await body(`/files${path}`)).toBe(TREE[path]);
    for (const name of ODD_NAMES) expect(await body(`/files/odd/${encodeURIComponent(name)}`)).toBe(name);
  });

  test("dotfiles are hidden, except .well-known", async () => {
    expect([await status("/files/.env"), await status("/files/.git/config")]).toEqual([404, 404]);
    expect(await body("/files/.well-known/security.txt")).toBe("contact");
  });

  test("conditions give 304 and 412", async () => {
    const { etag, "last-modified": date } = (await get("/files/digits.txt")).headers;
    for (const [headers, expected] of [
      [{ "if-none-match": `"x", W/${etag}` }, 304],
      [{ "if-modified-since": date }, 304],
      [{ "if-none-match": '"x"', "if-modified-since": date }, 200],
      [{ "if-match": etag }, 200],
      [{ "if-match": `W/${etag}` }, 412],
      [{ "if-unmodified-since": new Date(0).toUTCString() }, 412],
    ]) {
      expect(await status("/files/digits.txt", headers), JSON.stringify(headers)).toBe(expected);
    }
  });

  test("a range is sent, or refused with 416", async () => {
    expect(await get("/files/digits.txt", { range: "bytes=-3" })).toMatchObject({
      status: 206,
      body: "789",
      headers: { "content-range": "bytes 7-9/10", "content-length": "3" },
    });
    for (const range of ["bytes=10-", "bytes=0-9,0-9"]) {
      expect(await get("/files/digits.txt", { range })).toMatchObject({
        status: 416,
        headers: { "content-range": "bytes */10" },
      });
    }
  });

  test("HEAD ignores a range", async () => {
    const { status, headers } = await get("/files/digits.txt", { range: "bytes=0-1" }, "HEAD");
    expect([status, headers["content-length"], headers["content-range"]]).toEqual([200, "10", undefined]);
  });

  test("a malformed range gets the whole file, and too many are refused", async () => {
    for (const range of ["bytes=5-2", "lines=0-1"]) {
      const { status, bytes } = await get("/files/big.bin", { range });
      expect([status, bytes.equals(BIG)], range).toEqual([200, true]);
    }
    const range = `bytes=${Array.from({ length: 101 }, (_, index) => `${index}-${index}`)}`;
    expect(await status("/files/big.bin", { range })).toBe(400);
  });

  test("several ranges are sent as multipart", async () => {
    const { status, headers, bytes } = await get("/files/big.bin", { range: "bytes=900000-1199999,3-5" });
    const boundary = /^multipart\/byteranges; boundary=(.+)/.exec(headers["content-type"])[1];
    const part = (first, last) => [
      Buffer.from(`\r\n--${boundary}\r\ncontent-type: application/octet-stream\r\n`),
      Buffer.from(`content-range: bytes ${first}-${last}/${BIG.length}\r\n\r\n`),
      BIG.subarray(first, last + 1),
    ];
    const expected = Buffer.concat([
      ...part(900_000, 1_199_999),
      ...part(3, 5),
      Buffer.from(`\r\n--${boundary}--\r\n`),
    ]);
    expect([status, bytes.equals(expected)]).toEqual([206, true]);
  });

  test("a large file resumes only if it is the same version", async () => {
    const whole = await get("/files/big.bin");
    expect(whole.bytes.equals(BIG)).toBe(true);
    expect(whole.headers["content-disposition"] ?? "inline").toBe("inline");
    const { etag, "last-modified": date } = whole.headers;
    for (const held of [etag, date, '"old"', `W/${etag}`, new Date(0).toUTCString()]) {
      const { status, bytes } = await get("/files/big.bin", { range: "bytes=700000-", "if-range": held });
      const start = held === etag || held === date ? 700_000 : 0;
      expect([status, bytes.equals(BIG.subarray(start))], held).toEqual([start ? 206 : 200, true]);
    }
  });

  test.skipIf(!findProgram("curl"))("curl -C - completes a download", async () => {
    const target = join(scratch, `${host.name}-${source}.part`);
    writeFileSync(target, BIG.subarray(0, 123_457));
    const url = `${host.url}/${source}/files/big.bin`;
    const { stdout } = await promisify(execFile)("curl", ["-sS", "-C", "-", "-w", "%{http_code}", "-o", target, url]);
    expect([stdout, readFileSync(target).equals(BIG)]).toEqual(["206", true]);
  });

  test("a 206 behind deflater is left alone", async () => {
    const { status, headers, bytes } = await get("/deflated/big.bin", {
      range: "bytes=0-4999",
      "accept-encoding": "gzip",
    });
    expect([status, headers["content-encoding"], bytes.length]).toEqual([206, undefined, 5000]);
  });

  test("serveStatic matches whole segments, or a table", async () => {
    expect(await body("/css-only/css/site.css")).toBe("p{}");
    expect(await body("/css-only/css-secrets.env")).toBe("no such record");
    expect([await body("/table/"), await body("/table/digits.txt")]).toEqual(["page", "no such record"]);
  });

  test("an index is served behind a slash, which a redirect adds", async () => {
    expect([await body("/site/"), await body("/site/docs/"), await status("/site/css")]).toEqual(["home", "docs", 404]);
    expect(await get("/site//docs?a=1")).toMatchObject({
      status: 301,
      headers: { location: `/${source}/site/docs/?a=1` },
    });
    expect((await get("/site")).headers.location).toBe(`/${source}/site/`);
  });

  test("header rules hold for each spelling and for 304, and not for errors", async () => {
    const { headers } = await get("/site//%63ss/site.css");
    expect(headers["cache-control"]).toBe("max-age=60");
    expect(await get("/site/css/site.css", { "if-none-match": headers.etag })).toMatchObject({
      status: 304,
      headers: { "cache-control": "max-age=60" },
    });
    expect((await get("/site/css-secrets.env")).headers["cache-control"]).toBe("no-cache");
    expect((await get("/site/css/none.css")).headers["cache-control"]).toBeUndefined();
    for (const path of ["caf%C3%A9", "caf%c3%a9"])
      expect((await get(`/site/odd/${path}.txt`)).headers["x-accent"]).toBe("yes");
  });

  test.for([
    ["gzip, br", "br"],
    ["gzip, br;q=0.5", "gzip"],
    ["zstd, gzip;q=0", undefined],
  ])("accept-encoding: %s picks the copy for %s", async ([accepted, encoding]) => {
    const { body, headers } = await get("/site/app.js", { "accept-encoding": accepted });
    expect([body, headers["content-encoding"]]).toEqual([encoding ? `as ${encoding}` : "plain", encoding]);
    expect(headers).toMatchObject({ "content-type": "text/javascript; charset=utf-8", "x-script": "yes" });
    expect(headers.vary).toMatch(/accept-encoding/i);
  });

  test("each encoding has its own tag, so a download never resumes in another", async () => {
    const { etag } = (await get("/site/twin.js", { "accept-encoding": "br" })).headers;
    const resume = (encoding) =>
      get("/site/twin.js", { "accept-encoding": encoding, range: "bytes=1-", "if-range": etag });
    expect([(await resume("br")).status, (await resume("gzip")).status]).toEqual([206, 200]);
  });

  test("the fallback stands in for pages, and not for scripts or an API's 404", async () => {
    const page = { accept: "text/html,*/*;q=0.8" };
    expect([await body("/spa/users/7"), await body("/spa/users/a.b", page)]).toEqual(["home", "home"]);
    expect(await status("/spa/gone.js", { accept: "*/*" })).toBe(404);
    expect([await body("/cascade/api", page), await body("/cascade/api", {}, "DELETE")]).toEqual(["api", "api"]);
    expect([await body("/cascade/x", page), await body("/cascade/x")]).toEqual(["home", "no such record"]);
  });

  if (source !== "assets") {
    test("a listing escapes names, hides dotfiles and has links that work", async () => {
      const page = await body("/list/odd");
      expect(page).not.toContain("<i>");
      const links = [...page.matchAll(/class="file" href="(.*?)"/g)].map(([, href]) => href.replaceAll("&#39;", "'"));
      const served = await Promise.all(links.map(async (href) => (await host.request(href)).body));
      expect(served.sort()).toEqual(ODD_NAMES.toSorted());
      const top = await body("/list/");
      expect(top).toContain(`href="/${source}/list/docs/"`);
      expect(top).not.toMatch(/>(\.env|\.git\/|out\/|leak|loop)</);
      expect([await status("/list/none/"), await status("/list/.git/")]).toEqual([404, 404]);
    });

    test("a folder answers HEAD and OPTIONS", async () => {
      const length = String((await get("/list/css/")).bytes.length);
      expect(await get("/list/css/", {}, "HEAD")).toMatchObject({ body: "", headers: { "content-length": length } });
      expect((await get("/list/css/", {}, "OPTIONS")).headers.allow).toBe("GET, HEAD, OPTIONS");
    });
  }

  test("no spelling of a path leaves the root or passes the guard on a folder", async () => {
    const apps = fc.constantFrom("/files", "/site", ...(source === "assets" ? [] : ["/list"]));
    const examples = [
      "//admin/key.txt",
      "/admin%2Fkey.txt",
      "/admin.html",
      "/..%2Fpublic-private/key.txt",
      "/out/key.txt",
    ];
    const property = fc.asyncProperty(apps, spelling, async (app, path) => {
      const { status, body } = await get(app + path);
      expect(status).toBeLessThan(500);
      expect(body).not.toMatch(/SECRET|<bdi>key\.txt/);
    });
    await fc.assert(property, { numRuns: 100, examples: examples.map((path) => ["/site", path]) });
    expect(await body("/unguarded/admin/key.txt")).toBe("SECRET");
  });
}

function onDisk(host) {
  test("links work inside the root and never lead out", async () => {
    expect((await host.request("/fs/files/in")).body).toBe("0123456789");
    expect((await host.request("/fs/files/styles/site.css")).body).toBe("p{}");
    for (const path of ["files/leak", "files/out/key.txt", "files/loop", "list/out/"]) {
      expect((await host.request(`/fs/${path}`)).status, path).toBe(404);
    }
  });

  test("a change on disk shows in the next response", async () => {
    const name = `${host.name}.txt`;
    for (const content of ["one", "two"]) {
      writeFileSync(join(root, name), content);
      expect((await host.request(`/fs/files/${name}`)).body).toBe(content);
    }
    rmSync(join(root, name));
    symlinkSync(LINKS.leak, join(root, name));
    expect((await host.request(`/fs/files/${name}`)).status).toBe(404);
  });

  test.runIf(existsSync("/proc/self/fd"))("a client that leaves a download leaves no file open", async () => {
    const descriptors = `/proc/${(await host.request("/pid")).body}/fd`;
    const huge = join(root, `${host.name}.huge`);
    writeFileSync(huge, "");
    truncateSync(huge, 2 ** 30);
    const isOpen = () => readdirSync(descriptors).some((name) => readlinkSync(join(descriptors, name)) === huge);
    for (const source of ["fs", "fs-unlinted"]) {
      const download = await host.open(`/${source}/files/${host.name}.huge`);
      await expect.poll(isOpen, { timeout: 10_000 }).toBe(true);
      download.destroy();
      await expect.poll(isOpen, { timeout: 10_000 }).toBe(false);
    }
  });

  test.skipIf(!findProgram("nginx"))("nginx sends the file that sendfile names", async () => {
    const port = await freePort();
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
    writeFileSync(
      join(scratch, "nginx.conf"),
      `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
      http { access_log off; ${temporary.join(" ")} server { listen 127.0.0.1:${port};
        location /internal/ { internal; alias ${root}/; add_header x-sent-by nginx; }
        location / { proxy_pass ${host.url}; } } }`,
    );
    const args = ["-p", scratch, "-c", "nginx.conf", "-e", "stderr"];
    const nginx = await startProgram(findProgram("nginx"), args, { ready: /event method/ });
    try {
      const front = clientFor(`http://127.0.0.1:${port}`);
      await expect.poll(() => front.request("/pid"), { timeout: 10_000 }).toBeDefined();
      const big = await front.request("/fs/accel/big.bin");
      expect([big.headers["x-sent-by"], big.bytes.equals(BIG)]).toEqual(["nginx", true]);
      for (const name of ODD_NAMES) {
        const response = await front.request(`/fs/accel/odd/${encodeURIComponent(name)}`);
        expect(response).toMatchObject({ body: name, headers: { "x-sent-by": "nginx" } });
      }
      expect((await front.request("/fs/accel/digits.txt", { headers: { range: "bytes=2-3" } })).body).toBe("23");
      expect(await front.request("/fs/accel/in")).toMatchObject({
        body: "0123456789",
        headers: { "x-sent-by": "nginx" },
      });
      expect((await front.request("/internal/digits.txt")).status).toBe(404);
    } finally {
      await nginx.stop();
    }
  });
}

onEveryHost(
  import.meta.url,
  (host) => {
    const onWorkers = host.runtime === "workerd";
    beforeAll(async () => {
      if (!onWorkers) return;
      const bucket = await host.miniflare.getR2Bucket("BUCKET");
      for (const [path, content] of Object.entries(TREE)) await bucket.put(`public${path}`, content);
      await bucket.put("public-private/key.txt", "SECRET");
    });
    const sources = onWorkers ? ["assets", "r2"] : host.runtime === "node" ? ["fs"] : ["fs", "fs-unlinted"];
    for (const source of ["memory", ...sources]) describe(source, () => contract(host, source));
    if (!onWorkers) onDisk(host);
  },
  {
    lint: false,
    vars: { FILES_ROOT: root },
    worker: {
      r2Buckets: ["BUCKET"],
      assets: {
        directory: assets,
        binding: "ASSETS",
        run_worker_first: true,
        routerConfig: { has_user_worker: true, invoke_user_worker_ahead_of_assets: true },
        assetConfig: { not_found_handling: "single-page-application" },
      },
    },
  },
);
