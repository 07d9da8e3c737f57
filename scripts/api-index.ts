// Writes docs/api.md from the doc comments: npm run docs:api

import { globSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path/posix";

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
const LIST = /^export (type )?\{([^}]*)\} from "(\.[^"]+)"/gm;

/** What a module declares, and what it passes on from others. */
function exportsOf(file: string): Export[] {
  const source = read(file);
  const declared = Array.from(source.matchAll(DECLARATION), ([, comment, kind, name = ""]) => ({
    name,
    file,
    isType: kind === "interface" || kind === "type",
    summary: comment && firstSentence(comment),
  }));
  const passedOn = [...source.matchAll(LIST)].flatMap(([, onlyTypes, list = "", from = ""]) => {
    const theirs = exportsOf(join(dirname(file), from));
    return Array.from(list.matchAll(/(type )?(\w+)(?: as (\w+))?/g), ([, type, name, alias]) => {
      const found = theirs.find((item) => item.name === name);
      if (!found) throw new Error(`${file}: ${from} has no declaration that starts with "export" for ${name}`);
      return { ...found, name: alias ?? found.name, isType: found.isType || Boolean(onlyTypes ?? type) };
    });
  });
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

/** These pages name many exports, and explain none. */
const OVERVIEWS = /^docs\/(?:api|architecture|from-\w+|performance|reliability|security|guides\/.*|.*README)\.md$/;

const pages = globSync("docs/**/*.md", { cwd: ROOT })
  .filter((path) => !OVERVIEWS.test(path))
  .sort()
  .map((path) => ({ link: relative("docs", path), text: read(path) }));

/** The heading that is the name, or else the page that has it most often as code. */
function manualLink(name: string): string | undefined {
  const titled = pages.find(({ text }) => new RegExp(`^#+ \`?${name}\`?$`, "m").test(text));
  if (titled) return `${titled.link}#${name.toLowerCase()}`;
  const asCode = new RegExp(`\`(?:new |await )?${name}\\b|^import .*\\b${name}\\b.*"edge-rack`, "gm");
  const score = (text: string): number =>
    (text.match(asCode) ?? []).reduce((sum, found) => sum + (found.startsWith("`") ? 1 : 0.01), 0);
  return pages.filter(({ text }) => score(text) > 0).sort((a, b) => score(b.text) - score(a.text))[0]?.link;
}

/** A type leads to what it is the options of, and else to its declaration, which documents each field. */
function linkFor({ name, file, isType }: Export, all: Export[]): string {
  const owner = all.find((it) => !it.isType && `${it.name}options`.toLowerCase() === name.toLowerCase());
  if (owner) return linkFor(owner, all);
  return (isType ? undefined : manualLink(name)) ?? relative("docs", file);
}

function table(title: string, items: Export[], all: Export[]): string[] {
  if (items.length === 0) return [];
  const rows = items
    .toSorted((a, b) => a.name.localeCompare(b.name, "en"))
    .map((item) => `| [\`${item.name}\`](${linkFor(item, all)}) | ${item.summary?.replaceAll("|", "\\|")} |`);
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
      all,
    ),
    ...table(
      "Type",
      all.filter(({ isType }) => isType),
      all,
    ),
  ]);
  const intro = "Every export, by entry point. `npm run docs:api` writes this page from the doc comments.";
  return `${["# API index", intro, ...sections].join("\n\n")}\n`;
}

if (import.meta.main) writeFileSync(`${ROOT}/docs/api.md`, apiIndex());
