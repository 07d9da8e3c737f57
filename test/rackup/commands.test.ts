import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { findProgram } from "../support/programs.ts";
import { useProjects } from "./project.ts";
import { SHOP } from "./shop.ts";

vi.setConfig({ testTimeout: 120_000 });
const project = useProjects();

describe("the command line", () => {
  test.each([
    [["-p", "http"], 'the port is "http"'],
    [["-p", "70000"], "from 0 to 65535"],
    [["-s", "puma"], "choose from node, deno, bun, workerd"],
    [["--daemonize"], "Unknown option '--daemonize'"],
    [["-o", ""], "--host needs a value"],
    [["build", "-o", "out.js"], "build has no --host option"],
    [["a.ru", "b.ru"], "expected one path"],
    [["absent.ru"], "there is no config file"],
    [[], "has no config.ts, config.js or config.ru"],
  ])("%j is refused in one line", async (args, message) => {
    const { status, stderr } = await project().run(args);
    expect([status, stderr.trim().split("\n")]).toEqual([1, [expect.stringContaining(message)]]);
  });

  test.each([
    [["-s", "deno"], "deno"],
    [["-s", "bun"], "bun"],
    [["-s", "workerd"], "wrangler"],
    [["build"], "esbuild"],
  ])("%j says how to install %s", async (args, tool) => {
    const { status, stderr } = await project(SHOP).run(args, { vars: { PATH: "" } });
    expect([status, stderr]).toEqual([1, expect.stringContaining(`npm install --save-dev ${tool}`)]);
  });

  test("a Ruby config ends the command with the JavaScript form", async () => {
    const { status, stderr } = await project({ "config.ru": "use Rack::ETag\nrun App\n" }).run(["-p", "0"]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/config\.ru:1: this looks like Ruby[\s\S]*run\(app\)/)]);
  });

  test("an error on a script's first line is not buried in the loader's code", async () => {
    const { status, stderr } = await project({ "config.ru": "run(absent);" }).run(["middleware"]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/absent is not defined\s+at .*config\.ru:1:\d\d\b/)]);
    expect(stderr).not.toContain("basicAuth");
  });

  test("--help and --version need no config", async () => {
    expect((await project().run(["-h"])).stdout).toContain("Default: 9292");
    expect((await project().run(["-v"])).stdout).toMatch(/^edge-rack \d+\.\d+\.\d+\n$/);
  });
});

describe("middleware", () => {
  test.each(["config.ts", "config.ru"])("prints the stack of %s as a tree", async (config) => {
    expect((await project(SHOP).run(["middleware", config])).stdout).toBe(`${config}
├── use commonLogger (development)
├── use showExceptions (development)
├── use lint (development)
├── use conditionalGet
├── use etag
├── map /admin
│   ├── use basicAuth
│   └── map /echo
│       └── run echo
├── map /chat
│   └── run chat
├── map /broken
│   └── run broken
└── run anonymous
`);
  });

  test.each([
    ["use(etag);", "missing run or map statement"],
    ['map("/a", () => run(notFound())); use(etag);', "use(etag) wraps only what follows it"],
    ["use(bodyLimit, { byte: 1 }); run(notFound());", "config.ru:1: bodyLimit: there is no option byte"],
  ])("fails on %s, which can't be served", async (script, message) => {
    const { status, stderr } = await project({ "config.ru": script }).run(["middleware"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  });

  test("prefers config.js to config.ru, and ends though the config leaves a timer", async () => {
    const files = { "config.js": "setInterval(() => {}, 1000); export default function shop() {}", "config.ru": "" };
    expect((await project(files).run(["middleware", "-E", "none"])).stdout).toBe("config.js\n└── run shop\n");
  });
});

describe("build", () => {
  async function built(files, args = [], worker = {}) {
    const app = project(files);
    expect(await app.run(["build", ...args])).toMatchObject({ status: 0, stderr: "" });
    const script = readFileSync(join(app.folder, "dist/worker.js"), "utf8");
    const options = { modules: true, script, compatibilityDate: "2026-12-01", cf: false, host: "127.0.0.1", ...worker };
    const miniflare = new Miniflare(convertV4MiniflareOptions({ ...options, handleStructuredLogs() {} }));
    onTestFinished(() => miniflare.dispose());
    const url = await miniflare.ready;
    return { ...app, script, miniflare, get: (path) => fetch(new URL(path, url)) };
  }

  test.each(["config.ts", "config.ru"])("makes of %s a Worker with only the middleware it uses", async (config) => {
    const { script, get } = await built(SHOP, [config]);
    expect(await (await get("/")).text()).toBe("héllo 1");
    expect((await get("/admin/echo")).status).toBe(401);
    expect(await (await get("/broken")).text()).not.toContain("the till is empty");
    expect(script).not.toMatch(/\beval\b|\bFunction\(/);
    const holds = (name) => new RegExp(`function ${name}\\d*\\(`).test(script);
    expect(["etag", "basicAuth", "deflater", "session", "showExceptions", "lint"].filter(holds)).toEqual([
      "etag",
      "basicAuth",
    ]);
  });

  test("keeps a script's own names, its require and import(), and its Durable Objects", async () => {
    const files = {
      "config.ru": `export { Till } from "./till.js";
        const config = require("./config.cjs"), { word } = await import("./till.js");
        run(async (env) => {
          const { TILL } = env["fetch.bindings"];
          return json([config, word, await (await TILL.getByName("a").fetch("http://till/")).text()]);
        });\n__END__\nnot JavaScript`,
      "config.cjs": 'module.exports = require("path").join("a", "b");',
      "till.js": 'export const word = "lazy"; export class Till { fetch() { return new Response("open"); } }',
    };
    const { get } = await built(files, [], { durableObjects: { TILL: "Till" } });
    expect(await (await get("/")).json()).toEqual(["a/b", "lazy", "open"]);
  });

  test("takes the export named after the file, and leaves out those that workerd would refuse", async () => {
    const files = { "my_app.ts": 'export const VERSION = "1"; export const MyApp = () => [200, {}, [VERSION]];' };
    expect(await (await (await built(files, ["my_app.ts"])).get("/")).text()).toBe("1");
  });

  test.each([
    ["config.ts", 'import { app } from "./jobs.js"; export default app; export * from "./jobs.js";'],
    ["config.ru", 'import { app } from "./jobs.js"; run(app); export { scheduled, queue } from "./jobs.js";'],
  ])("gives the Worker the handlers that %s exports", async (name, config) => {
    const jobs = `const seen = [];
      export const app = () => [200, {}, [seen.join()]];
      export const scheduled = ({ cron }) => void seen.push(cron), queue = ({ queue }) => void seen.push(queue);`;
    const { get, miniflare } = await built({ [name]: config, "jobs.js": jobs }, [], {
      compatibilityFlags: ["service_binding_extra_handlers"],
    });
    const worker = await miniflare.getWorker();
    await worker.scheduled({ cron: "0 * * * *" });
    await worker.queue("mail", [{ id: "1", timestamp: new Date(), body: "a", attempts: 1 }]);
    expect(await (await get("/")).text()).toBe("0 * * * *,mail");
  });

  test("reads a module in UTF-16, and refuses one in Windows-1252", async () => {
    const source = 'export default (): unknown => [200, {}, ["héllo"]];';
    const { get } = await built({ "config.ts": Buffer.from(`\ufeff${source}`, "utf16le") });
    expect(await (await get("/")).text()).toBe("héllo");
    const { status, stderr } = await project({ "config.ts": Buffer.from(source, "latin1") }).run(["build"]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^rackup: .*config\.ts:1: .*as UTF-8\n$/)]);
  });

  test("makes a module that wrangler deploy takes", async () => {
    const { run } = project(SHOP);
    await run(["build", "config.ru", "--out", "out/shop.js"]);
    const args = ["deploy", "out/shop.js", "--dry-run", "--name", "shop", "--compatibility-date", "2026-12-01"];
    const deployed = await run(args, { script: findProgram("wrangler") });
    expect(deployed).toMatchObject({ status: 0, stdout: expect.stringContaining("Total Upload") });
  });

  test("names the line of an import that is missing", async () => {
    const { status, stderr } = await project({ "config.ru": '// shop\n\n\nimport a from "./a.js";\nrun(a);' }).run([
      "build",
    ]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/config\.ru:4\b/)]);
  });

  test("does not write over a source", async () => {
    const { run, folder } = project(SHOP);
    expect((await run(["build", "--out", "lib/shop.ts"])).stderr).toContain("one of the Worker's sources");
    expect(readFileSync(join(folder, "lib/shop.ts"), "utf8")).toBe(SHOP["lib/shop.ts"]);
  });
});

test("a Worker that does not import rackup reaches none of it", async () => {
  const { metafile } = await build({
    stdin: {
      contents: 'export * from "edge-rack"; export * from "edge-rack/cloudflare";',
      resolveDir: project().folder,
    },
    bundle: true,
    write: false,
    metafile: true,
    external: ["cloudflare:*"],
  });
  const inputs = Object.keys(metafile.inputs);
  expect(inputs).toContainEqual(expect.stringContaining("builder/builder.js"));
  expect(inputs.filter((path) => /rackup|es-module-lexer/.test(path))).toEqual([]);
});
