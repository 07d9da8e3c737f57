// Writes docs/api.md from the doc comments: npm run docs:api

import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path/posix";

const ROOT = `${import.meta.dirname}/..`;
const read = (path: string): string => readFileSync(`${ROOT}/${path}`, "utf8");

interface Export {
  name: string;
  /** Where it is declared. */
  file: string;
  isType: boolean;
  /** The first sentence of its doc comment. */
  summary: string | undefined;
}

const DECLARATION =
  /^(?:\/\*\*((?:(?!\*\/)[\s\S])*)\*\/\n(?:\/\/.*\n)*)?export (?:abstract |async )?(function\*?|class|const|interface|type) (\w+)/gm;
const LIST = /^export (type )?\{([^}]*)\}(?: from "(\.[^"]+)")?;/gm;

/** What a module declares, and what it passes on from others. */
function exportsOf(file: string): Export[] {
  const source = read(file);
  const declared = Array.from(source.matchAll(DECLARATION), ([, comment, kind, name = ""]) => ({
    name,
    file,
    isType: kind === "interface" || kind === "type",
    summary: comment && firstSentence(comment),
  }));
  const importOf = (name = ""): string | undefined =>
    new RegExp(`^import [^;]*\\b${name}\\b[^;]* from "(\\.[^"]+)"`, "m").exec(source)?.[1];
  const passedOn = [...source.matchAll(LIST)].flatMap(([, onlyTypes, list = "", from]) =>
    Array.from(list.matchAll(/(type )?(\w+)(?: as (\w+))?/g), ([, type, name, alias]) => {
      const path = from ?? importOf(name);
      const found = path && exportsOf(join(dirname(file), path)).find((item) => item.name === name);
      if (!found) throw new Error(`${file}: found no declaration of ${name} that starts with "export"`);
      return { ...found, name: alias ?? found.name, isType: found.isType || Boolean(onlyTypes ?? type) };
    }),
  );
  // An overloaded function is declared several times, and the first has the comment.
  return [...declared, ...passedOn].filter(({ name }, at, all) => all.findIndex((it) => it.name === name) === at);
}

function firstSentence(comment: string): string {
  const [paragraph = ""] = comment
    .replace(/^ *\* ?/gm, "")
    .trim()
    .split(/\n\n|^@/m);
  const text = paragraph.replace(/\s+/g, " ").trim();
  return /^(?:`[^`]*`|[^`])*?[.?](?= |$)/.exec(text)?.[0] ?? text;
}

/** The page that explains the exports of each source file. The first match counts. */
const PAGES: [file: RegExp, page: string][] = [
  [/cache/, "cache.md"],
  [/^src\/router\/|markup/, "routing.md"],
  [/^src\/builder\//, "builder.md"],
  [/^src\/mock\//, "testing.md"],
  [/^src\/rackup\//, "rackup.md"],
  [/^adapters\/hono\//, "hono.md"],
  [/store|redis/, "stores.md"],
  [/session|csrf/, "sessions.md"],
  [/multipart/, "uploads.md"],
  [/save-to-r2/, "r2.md"],
  [/otel/, "middleware/tracing.md"],
  [/rails-cookies/, "middleware/rails-cookies.md"],
  [/rate-limit/, "middleware/rate-limit.md"],
  [/\/proxy\//, "proxy.md"],
  [/\/live\/|upgrade/, "middleware/live.md"],
  [/\/files\/|sendfile|-source|^adapters\/fs/, "middleware/files.md"],
  [/\/auth\/|jwt|ip-filter|secret/, "middleware/auth.md"],
  [/logger/, "middleware/logging.md"],
  [/error-handler|show-|arachnid/, "middleware/errors.md"],
  [/cors|secure-headers|host-authorization|body-limit|timeout|request-id/, "middleware/guards.md"],
  [/method-override|config|rewindable|cascade|recursive|forward-|events|lock/, "middleware/composition.md"],
  [/^src\/middleware\/(?:deflater|etag|conditional|content-|head|runtime|legacy)/, "middleware/responses.md"],
  [/^src\/http\/(?:response|triples|cookies|header-hash|status|mime|content-disposition|escape)/, "responses.md"],
  [/^src\/http\/|limits|trusted-proxies|inflater/, "requests.md"],
  [/lint|every-answer|^src\/protocol\/(?:app|body|headers|options|refusal)/, "writing-middleware.md"],
  [/^src\/(?:protocol|fetch)\//, "protocol.md"],
  [/^adapters\//, "runtimes.md"],
];

/** The export's page, and the section of its name if there is one. */
function linkFor({ name, file }: Export): string {
  const page = PAGES.find(([pattern]) => pattern.test(file))?.[1];
  if (!page) throw new Error(`${file} has no page; add it to PAGES in scripts/api-index.ts`);
  const subject = name.replace(/Options$/, "").toLowerCase();
  return new RegExp(`^##+ \`?${subject}\`?$`, "im").test(read(`docs/${page}`)) ? `${page}#${subject}` : page;
}

function table(title: string, items: Export[]): string[] {
  if (items.length === 0) return [];
  const rows = items
    .toSorted((a, b) => a.name.localeCompare(b.name, "en"))
    .map((item) => `| [\`${item.name}\`](${linkFor(item)}) | ${item.summary?.replaceAll("|", "\\|")} |`);
  return [[`| ${title} | Summary |`, "| --- | --- |", ...rows].join("\n")];
}

/** The text of docs/api.md. It throws if an export has no doc comment. */
export function apiIndex(): string {
  const entries = Object.entries<string>(JSON.parse(read("package.json")).exports)
    .filter(([, built]) => built.endsWith(".js"))
    .map(([subpath, built]) => ({
      title: join("edge-rack", subpath),
      all: exportsOf(built.replace(/^\.\/dist\/(.*)\.js$/, "$1.ts")),
    }));
  const bare = entries.flatMap(({ all }) => all.filter(({ summary }) => !summary));
  if (bare.length > 0) {
    throw new Error(
      `these exports need a doc comment:\n${bare.map(({ name, file }) => `${file}: ${name}`).join("\n")}`,
    );
  }
  const sections = entries.flatMap(({ title, all }) => [
    `## ${title}`,
    ...table(
      "Value",
      all.filter(({ isType }) => !isType),
    ),
    ...table(
      "Type",
      all.filter(({ isType }) => isType),
    ),
  ]);
  const intro = "Every export, by entry point. `npm run docs:api` writes this page from the doc comments.";
  return `${["# API index", intro, ...sections].join("\n\n")}\n`;
}

if (import.meta.main) writeFileSync(`${ROOT}/docs/api.md`, apiIndex());
