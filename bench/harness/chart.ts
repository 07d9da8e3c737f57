import type { Result } from "./contest.ts";
import { cpuOf, figure } from "./statistics.ts";

const COLUMNS = ["workerd", "deno", "bun"];
const MARGIN = 20;
const COLUMN_WIDTH = 290;
const LABEL_WIDTH = 86;
const BAR_WIDTH = 150;
const LINE = 17;

const STYLE = `text{font:12px system-ui,sans-serif;fill:#1f1d24}.title{font-weight:600;font-size:13px}
.ours{fill:#b8233a}.peer{fill:#9a96a3}.bare{fill:#d5d2da}`;

function panel({ runtime, samples }: Result, top: number): string[] {
  const left = MARGIN + COLUMNS.indexOf(runtime) * COLUMN_WIDTH;
  const longest = Math.max(...[...samples.values()].map(cpuOf));
  return [...samples].map(([label, own], index) => {
    const y = top + index * LINE;
    const width = Math.max(1, Math.round((cpuOf(own) / longest) * BAR_WIDTH));
    const kind = index === 0 ? "ours" : label.startsWith("bare") ? "bare" : "peer";
    return (
      `<text x="${left}" y="${y + 11}">${label.replaceAll("`", "")}</text>` +
      `<rect class="${kind}" x="${left + LABEL_WIDTH}" y="${y}" width="${width}" height="13" rx="2"/>` +
      `<text x="${left + LABEL_WIDTH + width + 5}" y="${y + 11}">${figure(cpuOf(own))}</text>`
    );
  });
}

/** A row of panels for each workload that has peers, and a column for each runtime. Bars start at zero. */
export function chart(results: Result[]): string {
  const shown = results.filter(({ runtime, samples }) => COLUMNS.includes(runtime) && samples.has("edge-rack"));
  const caption = "Server CPU per request, in µs. Shorter is better; each panel has its own scale.";
  const shapes = [
    `<text x="${MARGIN}" y="26">${caption}</text>`,
    ...COLUMNS.map((name, index) => `<text class="title" x="${MARGIN + index * COLUMN_WIDTH}" y="54">${name}</text>`),
  ];
  let top = 66;
  for (const [title, row] of Map.groupBy(shown, ({ workload }) => workload.title.replaceAll("`", ""))) {
    shapes.push(`<path d="M${MARGIN} ${top}h${COLUMNS.length * COLUMN_WIDTH}" stroke="#e5e2dd"/>`);
    shapes.push(`<text class="title" x="${MARGIN}" y="${top + 20}">${title}</text>`);
    shapes.push(...row.flatMap((result) => panel(result, top + 30)));
    top += 38 + Math.max(...row.map(({ samples }) => samples.size)) * LINE;
  }
  const [width, height] = [2 * MARGIN + COLUMNS.length * COLUMN_WIDTH, top + 6];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>${caption}</title>
<style>${STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
${shapes.join("\n")}
</svg>
`;
}
