import { execFileSync, spawnSync } from "node:child_process";
import { cp, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { npmInstall, useInstalledPackage, userEnvironment } from "../support/package.ts";
import { findProgram, freePort, ROOT, startProgram } from "../support/programs.ts";

vi.setConfig({ testTimeout: 120_000, hookTimeout: 240_000 });

const installed = useInstalledPackage();
const manifest = JSON.parse(await readFile(join(ROOT, "package.json"), "utf8"));
const entryPoints = Object.keys(manifest.exports).flatMap((path) =>
  path.endsWith(".json") ? [] : join("edge-rack", path),
);

beforeAll(() => cp(join(import.meta.dirname, "project"), installed.folder, { recursive: true }));

function run(program, ...args) {
  const options = { cwd: installed.folder, env: userEnvironment(), encoding: "utf8" };
  const { status, stdout, stderr } = spawnSync(findProgram(program), args, options);
  return { status, output: stdout + stderr };
}

/** Starts a server of the small app, and checks a session's round trip through it. */
async function expectToServe(program, argsFor, prefix = "") {
  const port = await freePort();
  const server = await startProgram(findProgram(program), await argsFor(port), {
    cwd: installed.folder,
    env: userEnvironment({ PORT: String(port) }),
    ready: /Listening|Ready on/,
  });
  try {
    const url = `http://127.0.0.1:${port}${prefix}/visits`;
    const first = await fetch(url);
    expect(await first.json()).toEqual({ mount: prefix, path: "/visits", visits: 1 });
    const second = await fetch(url, { headers: { cookie: first.headers.getSetCookie()[0].split(";")[0] } });
    expect((await second.json()).visits).toBe(2);
    expect(second.headers.get("etag")).toMatch(/^W\//);
  } finally {
    await server.stop("SIGTERM");
  }
}

test("it brings only its few small dependencies", async () => {
  const folders = (await readdir(join(installed.folder, "node_modules"))).filter((name) => !name.startsWith("."));
  expect(folders).toEqual(["@noble", "edge-rack", "es-module-lexer", "ipaddr.js", "mime", "ws"]);
});

test("publint and attw find nothing", () => {
  expect(run("publint", "run", installed.tarball, "--strict")).toEqual({
    status: 0,
    output: expect.stringContaining("All good"),
  });
  expect(run("attw", installed.tarball, "--profile", "esm-only")).toMatchObject({ status: 0 });
});

test("an install from a git URL builds the files that the tarball holds", { timeout: 240_000 }, async () => {
  const [repository, project] = ["repository", "from-git"].map((name) => join(installed.scratch, name));
  for (const name of ["src", "adapters", "tsconfig.json", "tsconfig.build.json", ".gitignore"])
    await cp(join(ROOT, name), join(repository, name), { recursive: true });
  // npm installs every development dependency before it builds. The runtimes among them would take minutes.
  const devDependencies = Object.fromEntries(
    ["typescript", "esbuild", "@types/node", "@types/ws", ...Object.keys(manifest.peerDependencies)].map((name) => [
      name,
      manifest.devDependencies[name],
    ]),
  );
  await writeFile(join(repository, "package.json"), JSON.stringify({ ...manifest, devDependencies }));
  const git = (...args) => execFileSync("git", args, { cwd: repository, stdio: "pipe" });
  git("init");
  git("add", ".");
  git("-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "--no-gpg-sign", "-m", "Add the package");

  await mkdir(project);
  await writeFile(join(project, "package.json"), "{}");
  await npmInstall(project, [`git+file://${repository}`]);

  const built = (folder) => readdir(join(folder, "node_modules/edge-rack/dist"), { recursive: true });
  expect((await built(project)).sort()).toEqual((await built(installed.folder)).sort());
  const help = execFileSync(join(project, "node_modules/.bin/rackup"), ["--help"], { encoding: "utf8" });
  expect(help).toContain("--port");
});

test("an app runs on Node", () => expectToServe("node", () => ["serve.js", "node"]));
test("an app runs on Deno", () => expectToServe("deno", () => ["run", "-A", "serve.js", "deno"]));
test("an app runs on Bun", () => expectToServe("bun", () => ["serve.js", "bun"]));
test("an app runs under wrangler dev", () =>
  expectToServe("wrangler", async (port) => [
    "dev",
    "worker.js",
    "--compatibility-date=2026-12-01",
    "--ip=127.0.0.1",
    `--port=${port}`,
    `--inspector-port=${await freePort()}`,
  ]));

// The lowest version that the package allows, and the one that the other tests use.
describe.each(["4.8.0", manifest.devDependencies.hono])("with Hono %s", (version) => {
  beforeAll(() => npmInstall(installed.folder, [`hono@${version}`, "@opentelemetry/api@1.9.0"]));

  test("an app mounts", () => expectToServe("bun", () => ["hono.js"], "/shops/7"));

  test.each(["nodenext", "preserve"])("types resolve with no type packages, under module %s", async (module) => {
    const imports = entryPoints.map((name, index) => `export * as entry${index} from "${name}";`);
    await writeFile(join(installed.folder, "everything.ts"), imports.join("\n"));
    const compilerOptions = { module, target: "es2022", strict: true, types: [], skipLibCheck: false, noEmit: true };
    await writeFile(join(installed.folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    expect(run("tsc")).toEqual({ status: 0, output: "" });
  });
});
