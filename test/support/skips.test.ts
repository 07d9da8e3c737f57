import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import config from "../../vitest.config.ts";
import { findProgram, ROOT } from "./programs.ts";

test.for([
  { CI: "", status: 0 },
  { CI: "true", status: 1 },
])("with CI=$CI, a skipped test is named and the run exits with $status", ({ CI, status }, { onTestFinished }) => {
  const cwd = mkdtempSync(join(tmpdir(), "edge-rack-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(
    join(cwd, "a.test.js"),
    'test("runs", () => {}); describe.skip("absent", () => test("one", () => {}));',
  );
  const reporters = config({}).test.reporters.map((name) => `--reporter=${name.replace(/^\./, ROOT)}`);
  const env = { ...process.env, CI };
  const run = spawnSync(findProgram("vitest"), ["run", "--globals", ...reporters], { cwd, env, encoding: "utf8" });
  expect([run.status, run.stderr]).toEqual([status, expect.stringContaining("skipped: a.test.js > absent > one")]);
});
