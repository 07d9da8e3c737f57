import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { findProgram, ROOT } from "../support/programs.ts";

const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(function|class|const|interface|type|namespace) (\w+)/;
/** These only compute a public type for the compiler. Nobody holds or passes a value of theirs. */
const HELPERS = ["ArgWithKeys", "Loose", "ParamNames"];

const LIST = /^(?:import|export) (?:type )?\{([^}]*)\}(?: from "(.+)")?/;

/** A declaration file as its own declarations, and the names that it takes from other files of the package. */
function parse(path) {
  const declared = new Map();
  const imported = new Map();
  const exported = [];
  const source = readFileSync(path, "utf8").replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, "");
  for (const statement of source.split(/^(?=[a-z])/m)) {
    const [, kind, name] = DECLARATION.exec(statement) ?? [];
    if (name) declared.set(name, { text: (declared.get(name)?.text ?? "") + statement, kind });
    if (name && statement.startsWith("export")) exported.push(name);
    const [, list = "", from] = LIST.exec(statement) ?? [];
    for (const [, theirs, ours = theirs] of list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)) {
      if (from?.startsWith(".")) imported.set(ours, [join(dirname(path), from.replace(/\.[jt]s$/, ".d.ts")), theirs]);
      if (statement.startsWith("export")) exported.push(ours);
    }
  }
  return { declared, imported, exported };
}

/** Where a name is declared, if that is in the package. */
function resolve(path, name) {
  const { declared, imported } = parse(path);
  if (declared.has(name)) return { id: `${path}#${name}`, path, name, ...declared.get(name) };
  return imported.has(name) ? resolve(...imported.get(name)) : undefined;
}

/** The package's types that a declaration names. A class's base is no signature, but what it inherits are. */
function namedBy({ path, text, kind }) {
  const base = kind === "class" ? /^[^{]* extends (\w+)/.exec(text)?.[1] : undefined;
  const code = text.replace(/"[^"\n]*"/g, "");
  const named = [...new Set(code.match(/\b[A-Z]\w*\b(?!\??:)|(?<=(?:\? |extends ))[A-Z]\w*/g))];
  return named.flatMap((name) => {
    const found = resolve(path, name);
    if (!found || found.kind === "const") return [];
    return name === base ? namedBy(found).filter(({ id }) => id !== found.id) : found;
  });
}

test("every type that a public signature names is exported", ({ onTestFinished }) => {
  const folder = mkdtempSync(join(tmpdir(), "edge-rack-types-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const args = ["-p", "tsconfig.build.json", "--emitDeclarationOnly", "--outDir", join(folder, "dist")];
  expect(spawnSync(findProgram("tsc"), args, { cwd: ROOT, encoding: "utf8" })).toMatchObject({ stdout: "", status: 0 });

  const entries = Object.values(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).exports)
    .filter((built) => built.endsWith(".js"))
    .map((built) => join(folder, built.replace(/\.js$/, ".d.ts")));
  const published = entries.flatMap((entry) => parse(entry).exported.flatMap((name) => resolve(entry, name) ?? []));
  const ids = new Set(published.map(({ id }) => id));
  const named = published.flatMap((owner) => namedBy(owner).map((type) => ({ owner, type })));

  expect(named.map(({ owner, type }) => `${owner.name} ${type.name}`)).toContain("etag EtagOptions");
  const missing = named.filter(({ type }) => !ids.has(type.id) && !HELPERS.includes(type.name));
  expect(missing.map(({ owner, type }) => `${relative(folder, type.id)}, named by ${owner.name}`).sort()).toEqual([]);
}, 120_000);
