import { spawnSync } from "node:child_process";
import { existsSync, globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as everything from "edge-rack";
import { expect, test } from "vitest";
import { apiIndex } from "../scripts/api-index.ts";
import { findProgram, ROOT } from "./support/programs.ts";

const pages = globSync(["README.md", "docs/**/*.md"], { cwd: ROOT }).map((path) => ({
  path,
  text: readFileSync(join(ROOT, path), "utf8"),
}));

const withoutCode = (text) => text.replace(/^```[\s\S]*?^```/gm, "");
const proseOf = (text) => withoutCode(text).replace(/`.*?`/g, "");

/** As GitHub makes them. */
function anchorsOf(text) {
  return [...withoutCode(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

test("every TypeScript sample compiles", ({ onTestFinished }) => {
  // Inside the project, so that samples find its packages.
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".cache/samples-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  let samples = 0;
  for (const { path, text } of pages) {
    for (const { 1: code, index } of text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```/gm)) {
      const line = text.slice(0, index).split("\n").length;
      // A sample that opens with a file's name can be imported by the others on its page.
      const file = join(folder, path, /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `line-${line}.ts`);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, `${code}\nexport {};`);
      samples++;
    }
  }
  writeFileSync(
    join(folder, "tsconfig.json"),
    JSON.stringify({ extends: "../../tsconfig.json", include: ["**/*.ts"] }),
  );
  const { stdout, status } = spawnSync(findProgram("tsc"), ["-p", folder], { encoding: "utf8" });
  expect(samples).toBeGreaterThan(40);
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
}, 120_000);

test("every link leads to a file and a heading that exist", () => {
  const broken = pages.flatMap(({ path, text }) =>
    [...proseOf(text).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = join(ROOT, file ? join(dirname(path), file) : path);
      const exists = existsSync(target) && (!anchor || anchorsOf(readFileSync(target, "utf8")).includes(anchor));
      return exists ? [] : `${path}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README links to every page", () => {
  const { text } = pages.find(({ path }) => path === "README.md");
  expect(pages.map(({ path }) => path).filter((path) => !text.includes(`](${path})`))).toEqual(["README.md"]);
});

test("the pages name the tarball that npm pack makes", () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const named = new Set(pages.flatMap(({ text }) => text.match(/edge-rack-[\d.]+\.tgz/g) ?? []));
  expect([...named]).toEqual([`edge-rack-${version}.tgz`]);
});

test("every exported value is in the manual", () => {
  // The index lists them all, and so proves nothing.
  const manual = pages.map(({ path, text }) => (path === "docs/api.md" ? "" : text)).join("\n");
  expect(Object.keys(everything).filter((name) => !new RegExp(`\\b${name}\\b`).test(manual))).toEqual([]);
});

test("the API index is what the doc comments say", () => {
  const { text } = pages.find(({ path }) => path === "docs/api.md");
  expect(text, "docs/api.md is stale; run npm run docs:api").toBe(apiIndex());
});

test("the API index has every public name, under its entry point", () => {
  const promised = JSON.parse(readFileSync(join(ROOT, "test/package/exports.json"), "utf8"));
  const sections = apiIndex().split(/^## /m).slice(1);
  const listed = sections.map((text) => [text.split("\n")[0], text.match(/(?<=^\| \[`)\w+/gm).sort()]);
  const names = Object.entries(promised).map(([entry, all]) => [entry, all.filter((name) => /^\w+$/.test(name))]);
  expect(Object.fromEntries(listed)).toEqual(Object.fromEntries(names));
});
