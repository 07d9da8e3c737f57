import type { Result } from "./contest.ts";
import { cpuOf, figure, mean, median, uncertainty } from "./statistics.ts";
import { CHEAPEST, EDGE } from "./workload.ts";

const NAMES = { workerd: "workerd", deno: "Deno", bun: "Bun", node: "Node" };

/** A Markdown table. The first `textColumns` columns are aligned left, and the others right. */
export function markdown(rows: string[][], textColumns: number): string {
  const [head = [], ...body] = rows;
  const widths = head.map((_, column) => Math.max(3, ...rows.map((row) => row[column]?.length ?? 0)));
  const rule = widths.map((width, column) => (column < textColumns ? "-" : ":").padStart(width, "-"));
  const line = (row: string[]): string =>
    widths.map((width, column) => (row[column] ?? "")[column < textColumns ? "padEnd" : "padStart"](width)).join(" | ");
  return [head, rule, ...body].map((row) => `| ${line(row)} |`).join("\n");
}

/** Another contender's CPU divided by the first's. */
function ratio(result: Result | undefined, label: string): string {
  const [first, ...others] = result?.samples ?? [];
  const chosen = others.filter(([name]) => (label === CHEAPEST ? !name.startsWith("bare") : name === label));
  if (!first || chosen.length === 0) return "–";
  return (Math.min(...chosen.map(([, samples]) => cpuOf(samples))) / cpuOf(first[1])).toFixed(2);
}

/** A line for each comparison, and a column for each runtime. */
export function ratios(results: Result[]): string {
  const rows = [...Map.groupBy(results, ({ workload }) => workload)].flatMap(([workload, own]) =>
    (workload.shown ?? workload.contenders.slice(1).map(({ label }) => label)).map((label, index) => [
      index === 0 ? workload.title : "",
      label,
      ...EDGE.map((runtime) =>
        ratio(
          own.find((result) => result.runtime === runtime),
          label,
        ),
      ),
    ]),
  );
  return markdown([["Workload", "Against", ...EDGE.map((runtime) => NAMES[runtime])], ...rows], 2);
}

/** A line for each contender on each runtime. */
export function figures(results: Result[]): string {
  const rows = results.flatMap(({ workload, runtime, samples }) =>
    [...samples].map(([label, own], index) => [
      ...(index === 0 ? [workload.title, NAMES[runtime]] : ["", ""]),
      label,
      `${figure(cpuOf(own))} ±${Math.round(uncertainty(own.map(({ cpu }) => cpu)) * 100)}%`,
      figure(mean(own.map(({ perSecond }) => perSecond))),
      figure(median(own.map(({ p99 }) => p99))),
    ]),
  );
  return markdown([["Workload", "Runtime", "Contender", "CPU, µs", "Requests/s", "p99, ms"], ...rows], 3);
}

/** A page with `table` in the place of the one that has the same column headings. */
export function withTable(page: string, table: string): string {
  const headings = (text: string): string => text.slice(0, text.indexOf("\n")).replace(/ +/g, " ");
  const old = page.match(/^(?:\|.*\n)+/gm)?.find((candidate) => headings(candidate) === headings(table));
  if (!old) throw new Error(`the page has no table headed ${headings(table)}`);
  return page.replace(old, () => `${table}\n`);
}
