import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect } from "vitest";
import { clientFor } from "./client.ts";
import { findProgram, ROOT, startProgram } from "./programs.ts";
import { documentedSupport } from "./support-table.ts";
import { startWorker } from "./workerd.ts";

/** `hono` is the app mounted in Hono 5, on Bun. */
export const HOSTS = ["workerd", "deno", "bun", "node", "hono"];
export const RUNTIMES = ["workerd", "deno", "bun", "node"];

const COMMANDS = { deno: ["deno", "run", "-A", "--no-config"], bun: ["bun"], node: ["node"] };
const ANNOUNCE = 'console.log("listening on " + url);';

/** How each runtime serves a Hono app. */
const SERVE_HONO = {
  workerd: "export default hono;",
  deno: `const url = "http://127.0.0.1:" + Deno.serve({ port: 0, hostname: "127.0.0.1", onListen() {} }, hono.fetch).addr.port; ${ANNOUNCE}`,
  bun: `import { websocket } from "edge-rack/bun";
    const url = Bun.serve({ port: 0, hostname: "127.0.0.1", development: false, websocket, fetch: hono.fetch }).url.origin; ${ANNOUNCE}`,
  node: `import { serve } from "@hono/node-server";
    serve({ port: 0, hostname: "127.0.0.1", fetch: hono.fetch }, ({ port }) => { const url = "http://127.0.0.1:" + port; ${ANNOUNCE} });`,
};

function entryFor(name, runtime, fixture, { hono, lint = true }) {
  const imports = `import fixture from ${JSON.stringify(fixture)}; export * from ${JSON.stringify(fixture)};`;
  if (hono) return `${imports} const hono = fixture; ${SERVE_HONO[runtime]}`;
  const app = `${imports} import { lint } from "./src/middleware/lint/lint.ts"; const app = ${lint ? "lint(fixture)" : "fixture"};`;
  if (name === "hono") {
    return `${app} import { Hono } from "hono"; import { toHono } from "edge-rack/hono";
      const hono = new Hono().all("/*", toHono(app)); ${SERVE_HONO[runtime]}`;
  }
  if (runtime === "workerd") {
    return `${app} import { toWorker } from "./adapters/cloudflare/to-worker.ts"; export default toWorker(app);`;
  }
  return `${app} import { serve } from "edge-rack/${runtime}";
    const server = await serve(app, { port: 0, ...fixture.serveOptions }); const { url } = server; ${ANNOUNCE}
    process.once("SIGTERM", () => server.close().then(() => console.log("closed")).then(() => process.exit()));`;
}

const runtimeOf = (name) => (name === "hono" ? "bun" : name);
const builds = new Map();

/** Most of a build is reading the library, so the hosts other than workerd share one build. */
async function bundleFor(name, fixture, { hono, lint }) {
  const onWorkerd = name === "workerd";
  const key = JSON.stringify([onWorkerd, fixture, hono, lint]);
  const entries = {
    name: "entries",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^host:/ }, ({ path }) => ({ path: path.slice("host:".length), namespace: "host" }));
      onLoad({ filter: /./, namespace: "host" }, ({ path }) => ({
        contents: entryFor(path, runtimeOf(path), fixture, { hono, lint }),
        resolveDir: ROOT,
      }));
    },
  };
  const names = HOSTS.filter((host) => (host === "workerd") === onWorkerd);
  // Bundled CommonJS packages call require().
  const require = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';
  const options = {
    entryPoints: names.map((host) => ({ in: `host:${host}`, out: host })),
    plugins: [entries],
    outdir: "/",
    write: false,
    absWorkingDir: ROOT,
    tsconfig: join(ROOT, "tsconfig.json"),
    bundle: true,
    format: "esm",
    platform: onWorkerd ? "browser" : "node",
    external: ["node:*", "cloudflare:*"],
    alias: hono === 4 ? { hono: "hono4" } : {},
    banner: onWorkerd ? {} : { js: require },
    logLevel: "silent",
  };
  if (!builds.has(key)) builds.set(key, build(options));
  return (await builds.get(key)).outputFiles.find(({ path }) => path.endsWith(`${name}.js`)).contents;
}

/**
 * Serves a fixture's default export on one host, inside `lint`, on a real socket. Options:
 * - `vars`: strings that the fixture reads from `process.env`
 * - `worker`: runs workerd under Miniflare with these options, such as `r2Buckets`, or `{}` for the Cache API;
 *   the fixture's named exports (Durable Objects) are the Worker's
 * - `hono`: 4 or 5, when the fixture is a Hono app
 * - `lint: false`, for a fixture that breaks the protocol on purpose
 */
export async function startHost(name, fixture, options = {}) {
  const runtime = runtimeOf(name);
  const folder = await mkdtemp(join(tmpdir(), "edge-rack-"));
  const script = join(folder, "server.mjs");
  await writeFile(script, await bundleFor(name, fixture, options));
  const server = await (runtime === "workerd" ? startWorker(script, options) : startProcess(runtime, script, options));
  const stop = () => server.stop().then(() => rm(folder, { recursive: true }));
  return { ...server, ...clientFor(server.url), name, runtime, stop };
}

async function startProcess(runtime, script, { vars }) {
  const [command, ...args] = COMMANDS[runtime];
  const env = { ...process.env, NO_COLOR: "1", ...vars };
  const program = await startProgram(findProgram(command), [...args, script], { ready: /listening on (\S+)\n/, env });
  return { url: program.match[1], program, log: program.output, stop: program.stop };
}

/**
 * Declares tests once and runs them against each host. The fixture of `x.test.ts` is `x.app.ts`.
 * `options` are those of `startHost`, or a function of the host's name that gives them; `hosts` narrows the list.
 *
 * @example onEveryHost(import.meta.url, (host) => test("answers", async () => { await host.request("/"); }));
 */
export function onEveryHost(testUrl, declare, options = {}, hosts = options.hosts ?? HOSTS) {
  const fixture = fileURLToPath(testUrl).replace(/\.test\.ts$/, ".app.ts");
  for (const name of hosts.filter((host) => process.env.HOSTS?.split(",").includes(host) ?? true)) {
    describe(`on ${name}`, () => {
      const runtime = runtimeOf(name);
      const host = { name, runtime, does: (row) => documentedSupport(runtime, row) };
      beforeAll(async () => {
        Object.assign(
          host,
          await startHost(name, fixture, typeof options === "function" ? await options(name) : options),
        );
      });
      afterAll(async () => {
        await host.stop?.();
        // Some breaches, such as a body that was never closed, can only be logged.
        expect(host.log?.() ?? "").not.toContain("LintError");
      });
      declare(host);
    });
  }
}
