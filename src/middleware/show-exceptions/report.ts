import { type Markup, markup } from "../../http/markup.ts";
import { escapeControls } from "../../protocol/errors.ts";
import type { Triple } from "../../protocol/types.ts";
import { page } from "../shared/page.ts";
import type { Failure, Frame } from "./failures.ts";
import { type SourceLine, sourceReader } from "./failures.ts";
import type { RequestReport, Row } from "./request.ts";
import type { Secrets } from "./secrets.ts";

const MAX_TEXT_LENGTH = 4000;
const MAX_SOURCE_LINE_LENGTH = 240;
const MAX_ROWS = 200;
const MAX_HEADLINE_LENGTH = 160;
const LIBRARY = /node_modules|^(?:node|ext|bun|cloudflare[\w-]*):|^(?:native|unknown|<anonymous>)/;

const STYLE = `
h1,h2{white-space:pre-wrap}
h2{margin:.25rem 0 1rem;font-size:1.25rem;line-height:1.3}
.long{font:15px/1.55 var(--mono);letter-spacing:0}
section{margin-top:2.75rem}
header{margin-bottom:1.75rem}
.card{background:var(--card);border:1px solid var(--line);border-radius:10px;overflow:hidden}
.card>*+*{border-top:1px solid var(--line)}
summary,.frame{margin:0;padding:.55rem 1rem;font-size:14px}
.frame{padding-left:1.9rem}
summary{cursor:pointer}
summary::marker{color:var(--soft)}
summary:hover{background:var(--page)}
.card b{margin-right:.5rem;font-weight:600}
.library b{color:var(--soft);font-weight:400}
pre{display:grid;margin:0;padding:.5rem 0;border-top:1px solid var(--line);overflow-x:auto;tab-size:2}
pre>*{padding:0 1rem;border-left:3px solid transparent}
pre mark{background:var(--tint);color:inherit;border-color:var(--accent)}
pre .soft{user-select:none}
mark .soft{color:var(--accent)}
table{width:100%;border-collapse:collapse;table-layout:fixed;font:13px/1.5 var(--mono)}
th,td{padding:.4rem 1rem;border-top:1px solid var(--line);text-align:left;vertical-align:top;white-space:pre-wrap}
th{width:32%;color:var(--soft);font-weight:400}
footer{margin-top:2rem;font-size:14px}
`;

/** Scrubbed first and cut second, or the start of a secret could survive the cut. */
function shown(text: string, secrets: Secrets, limit = MAX_TEXT_LENGTH): string {
  const scrubbed = secrets.scrub(text);
  return scrubbed.length > limit ? `${scrubbed.slice(0, limit)}…` : scrubbed;
}

/** A validator's report or a query would fill the screen as a headline. */
function sizeOf(message: string): Markup | false {
  return (message.length > MAX_HEADLINE_LENGTH || message.includes("\n")) && markup` class="long"`;
}

export function textReport(failures: Failure[], secrets: Secrets): string {
  return failures
    .flatMap(({ relation, kind, message, frames }) => [
      ...shown(`${relation} ${kind}: ${message}`.trimStart(), secrets).split("\n"),
      ...frames.map(({ name, location }) => shown(`    at ${name ? `${name} (${location})` : location}`, secrets)),
    ])
    .map((line) => `${escapeControls(line)}\n`)
    .join("");
}

export function htmlReport(failures: Failure[], request: RequestReport, secrets: Secrets): Triple {
  const [thrown, ...behind] = failures as [Failure, ...Failure[]];
  const show = (text: string): string => shown(text, secrets);
  const readSource = sourceReader();

  const sourceLine = ({ number, text, current }: SourceLine): Markup => {
    const line = markup`<span class="soft">${String(number).padStart(4)}  </span>${shown(text, secrets, MAX_SOURCE_LINE_LENGTH)}`;
    return current ? markup`<mark>${line}</mark>\n` : markup`<span>${line}</span>\n`;
  };
  const stack = (frames: Frame[]): Markup | false => {
    const sources = frames.map(readSource);
    const opened = frames.findIndex((frame, index) => sources[index]?.length && !LIBRARY.test(frame.location));
    const items = frames.map(({ name = "anonymous", location }, index) => {
      const owner = LIBRARY.test(location) ? "library" : "app";
      const label = markup`<code class="${owner}"><b>${show(name)}</b> <span class="soft">${show(location.replace(/^file:\/\//, ""))}</span></code>`;
      const lines = sources[index]?.map(sourceLine) ?? [];
      if (lines.length === 0) return markup`<p class="frame">${label}</p>\n`;
      return markup`<details${index === opened && " open"}><summary>${label}</summary><pre>${lines}</pre></details>\n`;
    });
    return items.length > 0 && markup`<div class="card">${items}</div>`;
  };
  const cause = ({ relation, kind, message, frames }: Failure): Markup => markup`
<section><p class="kind"><span class="soft">${relation}</span> ${show(kind)}</p><h2${sizeOf(message)}>${show(message)}</h2>${stack(frames)}</section>`;
  const row = ([name, value]: Row): Markup =>
    markup`<tr><th scope="row">${show(name)}</th><td>${show(value)}</td></tr>\n`;
  const table = ([title, rows]: [string, Row[]]): Markup | false =>
    rows.length > 0 &&
    markup`<details${title !== "Environment" && " open"}><summary><b>${title}</b> <span class="soft">${rows.length}</span></summary>
<table>${rows.slice(0, MAX_ROWS).map(row)}</table></details>`;

  const main = markup`
<header>
<p class="kind">${show(thrown.kind)}</p>
<h1${sizeOf(thrown.message)}>${show(thrown.message) || "No message"}</h1>
<code class="soft">${show(request.line)}</code>
</header>
${stack(thrown.frames)}${behind.map(cause)}
<section><h2>Request</h2><div class="card">${Object.entries(request.tables).map(table)}</div></section>
<footer class="soft">This page comes from <code>showExceptions</code>. It reveals your code, so keep it out of production.</footer>`;
  return page(500, { title: shown(`${thrown.kind}: ${thrown.message}`, secrets, 120), style: STYLE, main });
}
