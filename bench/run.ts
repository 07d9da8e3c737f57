// Server CPU per request, against the peers. docs/performance.md has the method.
// npm run bench -- [--only hello,layers] [--on deno,bun] [--rounds 8] [--seconds 0.25] [--warm-up 1.2] [--write docs]
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { chart } from "./harness/chart.ts";
import { contest, type Result } from "./harness/contest.ts";
import { figures, ratios, withTable } from "./harness/table.ts";
import { PUBLIC_FILES } from "./workloads/bodies.ts";
import { WORKLOADS } from "./workloads.ts";

const { values: flags } = parseArgs({
  options: {
    only: { type: "string" },
    on: { type: "string" },
    rounds: { type: "string", default: "8" },
    seconds: { type: "string", default: "0.25" },
    "warm-up": { type: "string", default: "1.2" },
    chart: { type: "string" },
    // The folder whose performance.md and performance.svg get the results.
    write: { type: "string" },
  },
});

function chosen(flag: "only" | "on", known: string[]): string[] {
  const names = flags[flag]?.split(",") ?? known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`--${flag} takes ${known.join(", ")}, not ${unknown}`);
  return names;
}

function amount(flag: "rounds" | "seconds" | "warm-up", least: number): number {
  const value = Number(flags[flag]);
  if (!(value >= least)) throw new Error(`--${flag} takes a number from ${least}`);
  return value;
}

async function report(results: Result[]): Promise<void> {
  const tables = [ratios(results), figures(results)];
  console.log(tables.join("\n\n"));
  if (flags.chart) await writeFile(flags.chart, chart(results));
  if (!flags.write) return;
  const page = join(flags.write, "performance.md");
  await writeFile(page, tables.reduce(withTable, await readFile(page, "utf8")));
  await writeFile(join(flags.write, "performance.svg"), chart(results));
}

const names = chosen(
  "only",
  WORKLOADS.map(({ name }) => name),
);
const runtimes = chosen("on", ["workerd", "deno", "bun", "node"]);
const timing = { rounds: amount("rounds", 0), seconds: amount("seconds", 0.1), warmUpSeconds: amount("warm-up", 0) };
const folder = await mkdtemp(join(tmpdir(), "edge-rack-bench-"));
try {
  await mkdir(join(folder, "public"));
  for (const [name, bytes] of PUBLIC_FILES) await writeFile(join(folder, "public", name), bytes);
  const results: Result[] = [];
  for (const workload of WORKLOADS.filter(({ name }) => names.includes(name))) {
    for (const runtime of workload.runtimes.filter((name) => runtimes.includes(name))) {
      try {
        results.push(await contest(workload, runtime, { ...timing, folder }));
        console.error(`${workload.name} on ${runtime}: the answers agree`);
      } catch (error) {
        // The other rows are still worth having.
        console.error(`${workload.name} on ${runtime} failed:`, error);
        process.exitCode = 1;
      }
    }
  }
  if (timing.rounds > 0) await report(results);
} finally {
  await rm(folder, { recursive: true });
}
