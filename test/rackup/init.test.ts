import { existsSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { npm, npmInstall, userEnvironment } from "../support/package.ts";
import { ROOT, startProgram } from "../support/programs.ts";
import { READY, useProjects } from "./project.ts";

const project = useProjects();

/** The machine's own PATH, without this checkout's runtimes. */
const vars = {
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(join(ROOT, "node_modules")))
    .join(delimiter),
};

test("a new project installs its tarball, passes its test, type-checks, starts and can be deployed", {
  timeout: 400_000,
}, async () => {
  const folder = join(project.installed.scratch, "Café Shop");
  expect(await project().run(["init", folder])).toMatchObject({ status: 0, stderr: "" });
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  expect(manifest).toMatchObject({ name: "cafe-shop", dependencies: { "edge-rack": "file:vendor/edge-rack.tgz" } });

  await npmInstall(folder, [], vars);
  expect((await npm(["test"], folder, vars)).stdout).toMatch(/pass 1\b/);
  expect((await npm(["run", "typecheck", "--", "--listFiles"], folder, vars)).stdout).toContain("test/config.test.ts");
  expect((await npm(["run", "deploy", "--", "--dry-run"], folder, vars)).stdout).toContain("Total Upload");

  for (const [command, ...args] of [
    ["npm", "start", "--"],
    ["node_modules/.bin/rackup"],
    ["node_modules/.bin/rackup", "-s", "workerd"],
  ]) {
    const options = { ready: READY, cwd: folder, env: userEnvironment(vars), detached: true };
    const server = await startProgram(command, [...args, "-p", "0"], options);
    onTestFinished(async () => {
      process.kill(-server.child.pid, "SIGINT");
      await server.exited;
    });
    expect(await (await fetch(`${server.match[1]}/hello/there`)).text()).toBe("Hello, there\n");
  }
});

test("init overwrites nothing", async () => {
  const { run, folder } = project({ "config.ts": "mine" });
  expect(await run(["init"])).toMatchObject({ status: 1, stderr: expect.stringContaining("already has config.ts") });
  expect(readdirSync(folder)).toEqual(["config.ts"]);
});

test("init keeps a .gitignore that is already there", async () => {
  const { run, folder } = project({ ".gitignore": "mine" });
  await run(["init"]);
  expect([existsSync(join(folder, "config.ts")), readFileSync(join(folder, ".gitignore"), "utf8")]).toEqual([
    true,
    "mine",
  ]);
});
