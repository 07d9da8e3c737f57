import { type Markup, markup } from "../../http/markup.ts";
import { asApp, chain } from "../../protocol/app.ts";
import { escapeControls } from "../../protocol/errors.ts";
import { checkLimitOption } from "../../protocol/options.ts";
import { pathSegments } from "../../protocol/path.ts";
import type { App, AppLike, Env, Triple } from "../../protocol/types.ts";
import { page } from "../shared/page.ts";
import { allowedMethods, fileResponse, isAllowed, methodNotAllowed, noSuchFile } from "./file-response.ts";
import { type FilesOptions, fileSettings } from "./files.ts";
import { encodeName, folderUrl, isServable, requestedNames, sourcePath } from "./names.ts";
import type { FolderEntry } from "./source.ts";

/** Options of `directory`. */
export interface DirectoryOptions extends FilesOptions {
  /** Answers the requests that name a file. Default: the file is served, as by `files`. */
  app?: AppLike;
  /** The most entries that are read for one listing; the page says when there are more. Default: 5,000. */
  maxEntries?: number;
}

/**
 * An app that serves files, and a page of links for each folder.
 *
 * @example builder.map("/pub", (pub) => pub.run(directory({ source: r2Source("BUCKET") })))
 */
export function directory(options: DirectoryOptions): App {
  const { source, dotfiles, headersOf, typeOf } = fileSettings("directory", options, "app", "maxEntries");
  const { maxEntries = 5000 } = options;
  const app = options.app === undefined ? undefined : asApp(options.app);
  if (!source.list) {
    throw new TypeError(
      "directory: this source can't be listed (Workers assets never can); " +
        "serve it with files(), or list an fsSource, r2Source or memorySource",
    );
  }
  checkLimitOption("directory: maxEntries", maxEntries);

  async function list(env: Env, names: string[], path: string): Promise<Triple> {
    const found = await source.list?.(`${path}/`, env);
    if (!found) return noSuchFile(env);
    if (env.REQUEST_METHOD === "OPTIONS") return allowedMethods();
    const entries: FolderEntry[] = [];
    let read = 0;
    for await (const entry of found) {
      if (++read > maxEntries) break;
      if (isServable(entry.name, dotfiles)) entries.push(entry);
    }
    return listingPage(env, { names, entries, partial: read > maxEntries, typeOf });
  }

  return function directory(env) {
    if (!isAllowed(env.REQUEST_METHOD)) return methodNotAllowed(env);
    const names = requestedNames(env);
    const path = sourcePath(names, dotfiles);
    if (path === undefined) return noSuchFile(env);
    if (path === "" || env.PATH_INFO.endsWith("/")) return list(env, names, path);
    return chain(source.find(path, env), (file) => {
      if (!file) return list(env, names, path);
      return app ? app(env) : fileResponse(env, file, headersOf(file, path));
    });
  };
}

interface Listing {
  /** The folder's segments, below the mount. */
  names: string[];
  entries: FolderEntry[];
  /** Whether the folder holds more than `entries`. */
  partial: boolean;
  typeOf(path: string): string;
}

const ICONS = {
  parent: "M8 13V3M4 7l4-4 4 4",
  folder: "M1.5 3h4.5l1.5 2h7v8h-13z",
  file: "M3.5 1.5h6l3 3v10h-9zM9.5 1.5v3h3",
};
const UNITS = ["B", "KB", "MB", "GB", "TB"];

/** Direction overrides are shown too, since they can make `gpj.exe` read as `exe.jpg`. */
function text(name: string): string {
  return escapeControls(name).replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd");
}

function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power]}`;
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

function row(kind: keyof typeof ICONS, url: string, label: string, size = "", type = "", modified?: Date): Markup {
  const icon = markup`<svg viewBox="0 0 16 16" aria-hidden="true"><path d="${ICONS[kind]}"/></svg>`;
  const link = markup`<a class="${kind}" href="${url}">${icon}<bdi>${text(label)}</bdi></a>`;
  const time = modified?.toISOString().slice(0, 16).replace("T", " ") ?? "";
  return markup`<tr><td>${link}</td><td>${size}</td><td>${type}</td><td>${time}</td></tr>\n`;
}

function rows(env: Env, { names, entries, typeOf }: Listing): Markup[] {
  const base = folderUrl(env, names);
  const { compare } = new Intl.Collator("en", { numeric: true });
  const lines = entries
    .toSorted((a, b) => Number(a.kind === "file") - Number(b.kind === "file") || compare(a.name, b.name))
    .map((entry) => {
      const url = base + encodeName(entry.name);
      if (entry.kind === "folder") return row("folder", `${url}/`, `${entry.name}/`, "", "folder", entry.modified);
      const type = typeOf(`/${entry.name}`).split(";")[0];
      return row("file", url, entry.name, formatSize(entry.size), type, entry.modified);
    });
  return names.length > 0 ? [row("parent", folderUrl(env, names.slice(0, -1)), "Parent folder"), ...lines] : lines;
}

/** The path, with a link for each folder above this one, up to the mount. */
function breadcrumbs(env: Env, names: string[]): Markup[] {
  const mount = pathSegments(env.SCRIPT_NAME).join("/");
  if (names.length === 0) return [markup`/${text(mount)}`];
  return [mount ? `/${mount}` : "root", ...names].map((name, depth) => {
    const label = markup`<bdi>${text(name)}</bdi>`;
    if (depth === names.length) return label;
    return markup`<a href="${folderUrl(env, names.slice(0, depth))}">${label}</a><span>/</span>`;
  });
}

function summary({ entries, partial }: Listing): string {
  const sizes = entries.flatMap((entry) => (entry.kind === "file" ? [entry.size] : []));
  const total = formatSize(sizes.reduce((sum, size) => sum + size, 0));
  const counts = `${count(entries.length - sizes.length, "folder")}, ${count(sizes.length, "file")}, ${total}`;
  if (partial) return `${counts}. This folder holds more than is shown.`;
  return entries.length > 0 ? counts : "This folder is empty.";
}

function listingPage(env: Env, listing: Listing): Triple {
  const path = `/${[...pathSegments(env.SCRIPT_NAME), ...listing.names].join("/")}`;
  const main = markup`<p class="kind">Index of</p>
<h1>${breadcrumbs(env, listing.names)}</h1>
<table>
<thead><tr><th>Name</th><th>Size</th><th>Type</th><th>Modified (UTC)</th></tr></thead>
<tbody>
${rows(env, listing)}</tbody>
</table>
<p class="soft">${summary(listing)}</p>`;
  return page(200, { title: `Index of ${text(path)}`, style: LISTING_STYLE, main });
}

const LISTING_STYLE = `
a{color:inherit;text-decoration:none}
a:hover,a:focus-visible{color:var(--accent);text-decoration:underline}
h1{margin-bottom:1.5rem}
h1 a{color:var(--soft);font-weight:400}
h1 span{margin:0 .3em;color:var(--soft);font-weight:300}
table{width:100%;border:1px solid var(--line);border-radius:10px;border-spacing:0;overflow:hidden;background:var(--card)}
th,td{padding:.6rem 1rem;color:var(--soft);font-size:.85rem;text-align:left;white-space:nowrap;
font-variant-numeric:tabular-nums}
th{font-size:.72rem;letter-spacing:.06em;text-transform:uppercase}
td{border-top:1px solid var(--line)}
td:first-child{width:100%;color:var(--ink);font-size:1em;white-space:pre-wrap;overflow-wrap:anywhere}
tr>:nth-child(2){text-align:right}
td:nth-child(3){max-width:14rem;overflow:hidden;text-overflow:ellipsis}
tbody tr:hover{background:var(--page)}
td a{display:flex;gap:.7rem;align-items:center}
svg{flex:none;width:18px;height:18px;fill:none;stroke:var(--soft);stroke-width:1.3;stroke-linejoin:round;stroke-linecap:round}
.folder{font-weight:600}
.folder svg{fill:var(--accent);fill-opacity:.15;stroke:var(--accent)}
table+p{margin:1rem;font-size:.85rem}
@media(max-width:42rem){main{padding-top:1.5rem}tr>:nth-child(n+3){display:none}}
`;
