import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { figures, ratios } from "../bench/harness/table.ts";
import { WORKLOADS } from "../bench/workloads.ts";
import { findProgram, ROOT } from "./support/programs.ts";

const run = (...args) => promisify(execFile)(process.execPath, args, { cwd: ROOT });
const installed = ["wrk", "taskset", "nginx", "varnishd"].every(findProgram);

// These show that the benchmarks run. No figure is judged here.
describe.skipIf(!installed)("the benchmarks", { timeout: 300_000 }, () => {
  test.concurrent.each(["workerd", "deno", "bun", "node"])("every contender answers rightly on %s", async (runtime) => {
    const { stderr } = await run("bench/run.ts", "--rounds=0", `--on=${runtime}`);
    const workloads = WORKLOADS.filter(({ runtimes }) => runtimes.includes(runtime));
    expect(stderr.match(/the answers agree/g)).toHaveLength(workloads.length);
  });

  test("a run prints its tables, puts them in the page and draws the chart", async ({ onTestFinished }) => {
    const folder = await mkdtemp(join(tmpdir(), "edge-rack-"));
    onTestFinished(() => rm(folder, { recursive: true }));
    await writeFile(join(folder, "performance.md"), `Ratios\n\n${ratios([])}\n\n${figures([])}\n`);
    const { stdout } = await run(
      "bench/run.ts",
      "--only=api",
      "--on=bun",
      "--rounds=1",
      "--warm-up=0",
      "--write",
      folder,
    );
    expect(stdout).toMatch(/\| Hono +\| +– \| +– \| +\d+\.\d\d \|/);
    const page = await readFile(join(folder, "performance.md"), "utf8");
    for (const table of stdout.trim().split("\n\n")) expect(page).toContain(`\n\n${table}\n`);
    const chart = await readFile(join(folder, "performance.svg"), "utf8");
    expect(chart.match(/<rect class="(?:ours|bare|peer)"[^>]*width="\d+"/g)).toHaveLength(4);
  });

  test("memory is measured", async () => {
    expect((await run("bench/memory.ts", "4")).stdout).toMatch(/`parts\(\)`( \| -?\d+){3} \|/);
  });

  test("size and start-up are measured", async () => {
    expect((await run("bench/size.ts", "1")).stdout).toMatch(/The example site( +\| +[\d,]+){3} \|/);
  });
});
