import { assetsSource } from "../../../adapters/cloudflare/assets-source.ts";
import { r2Source } from "../../../adapters/cloudflare/r2-source.ts";
import { Builder } from "../../../src/builder/builder.ts";
import { urlMap } from "../../../src/builder/url-map.ts";
import { deflater } from "../../../src/middleware/deflater/deflater.ts";
import { directory } from "../../../src/middleware/files/directory.ts";
import { files } from "../../../src/middleware/files/files.ts";
import { memorySource } from "../../../src/middleware/files/memory-source.ts";
import { serveStatic } from "../../../src/middleware/files/serve-static.ts";
import { lint } from "../../../src/middleware/lint/lint.ts";
import { sendfile } from "../../../src/middleware/sendfile.ts";
import { onWorkers } from "../../../src/protocol/runtime.ts";
import { TREE } from "./tree.ts";

const root = process.env.FILES_ROOT;
const sources = {
  memory: memorySource(TREE),
  ...(onWorkers
    ? { assets: assetsSource("ASSETS"), r2: r2Source("BUCKET", { prefix: "public" }) }
    : { fs: (await import("../../../adapters/fs.ts")).fsSource(root) }),
};

const inner = (env) => (env.PATH_INFO === "/api" ? [200, {}, ["api"]] : [404, {}, ["no such record"]]);
const deny = () => [401, {}, ["guarded"]];
// Each accented guard is written in the other form than its folder.
const guarded = (app) => urlMap({ "/admin": deny, "/priv\u00e9": deny, "/cle\u0301s": deny, "/": app });
const headerRules = [
  ["all", { "cache-control": "no-cache" }],
  ["/css", { "cache-control": "max-age=60" }],
  [["js"], { "x-script": "yes" }],
  [/é/g, { "x-accent": "yes" }],
];

function appsFor(source) {
  const served = (options) => serveStatic(inner, { source, urls: ["/"], ...options });
  return urlMap({
    "/files": guarded(files({ source })),
    "/unguarded": files({ source }),
    "/site": guarded(served({ index: "index.html", precompressed: true, headerRules })),
    "/css-only": served({ urls: ["/css"] }),
    "/table": served({ urls: { "/": "page.html" } }),
    "/spa": served({ fallback: "index.html" }),
    "/cascade": served({ cascade: true, fallback: "index.html" }),
    "/deflated": new Builder(files({ source, defaultType: "text/plain", types: { bin: "text/plain" } })).use(deflater),
    "/accel": sendfile(files({ source }), { mappings: { [root]: "/internal" } }),
    ...(source.list && { "/list": guarded(directory({ source })) }),
  });
}

const apps = Object.entries(sources).map(([name, source]) => [name, appsFor(source)]);

// `lint` reads a Blob as a stream, so Bun's own way of sending files is reached only without it.
export default urlMap({
  "/pid": () => [200, {}, [String(process.pid)]],
  ...Object.fromEntries(apps.map(([name, app]) => [`/${name}`, lint(app)])),
  ...Object.fromEntries(apps.map(([name, app]) => [`/${name}-unlinted`, app])),
});
