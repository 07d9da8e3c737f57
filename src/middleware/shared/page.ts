import { type Markup, markup } from "../../http/markup.ts";
import { qValues } from "../../http/q-values.ts";
import { byteLength } from "../../protocol/bytes.ts";
import type { Env, Triple } from "../../protocol/types.ts";

const STYLE = `
:root{color-scheme:light dark;--page:#faf9f7;--card:#fff;--ink:#1f1d24;--soft:#67636f;--line:#e5e2dd;
--accent:#b8233a;--tint:#fdecee;--mono:ui-monospace,"SF Mono",Menlo,Consolas,"DejaVu Sans Mono",monospace}
@media(prefers-color-scheme:dark){:root{--page:#141317;--card:#1c1b21;--ink:#ecebef;--soft:#a09ca9;--line:#302e37;
--accent:#ff8794;--tint:#3a1e25}}
*{box-sizing:border-box}
body{margin:0;background:var(--page);color:var(--ink);font:16px/1.55 system-ui,sans-serif;
border-top:4px solid var(--accent);overflow-wrap:anywhere}
main{max-width:64rem;margin:0 auto;padding:3rem 1.25rem}
h1{margin:.25rem 0 .75rem;font-size:1.9rem;line-height:1.25;letter-spacing:-.015em}
code,pre{font:13px/1.65 var(--mono)}
.kind{margin:0;color:var(--accent);font:600 14px var(--mono)}
.soft{color:var(--soft)}
`;

const POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'";

/**
 * A whole page, light or dark as the reader prefers. It loads nothing and runs no script; where a stricter policy
 * than its own blocks the style, the elements alone carry the meaning.
 */
export function page(status: number, { title, style, main }: { title: string; style: string; main: Markup }): Triple {
  const html = markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${title}</title>
<style>${markup.raw(STYLE + style)}</style>
<main>${main}</main>
</html>
`.toString();
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-length": String(byteLength(html)),
    "content-security-policy": POLICY,
  };
  return [status, headers, [html]];
}

const STATUS_STYLE = `
main{max-width:40rem;padding-top:20vh;text-align:center}
.kind{font-size:5rem;line-height:1.1;letter-spacing:-.04em}
.detail{font-size:1.1rem;white-space:pre-wrap}
ul{padding:0;list-style:none}
`;

/** A page that shows a status and its name, and `more` below them. */
export function statusPage(status: number, reason: string, more: Markup): Triple {
  const main = markup`
<p class="kind">${status}</p>
<h1>${reason}</h1>${more}`;
  return page(status, { title: `${status} ${reason}`, style: STATUS_STYLE, main });
}

/** Whether the client is a browser that asks for a page. A wildcard is not enough: it is what curl and `fetch` send. */
export function wantsHtml(env: Env): boolean {
  return qValues(env.HTTP_ACCEPT).some(([type, quality]) => type.toLowerCase() === "text/html" && quality > 0);
}
