import { realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, extname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Refusal } from "./errors.ts";

const CURES = {
  node: "`npm install --save-dev node@24`, or from https://nodejs.org",
  deno: "`npm install --save-dev deno`, or from https://deno.com",
  bun: "`npm install --save-dev bun`, or from https://bun.sh",
  wrangler: "`npm install --save-dev wrangler`",
  esbuild: "`npm install --save-dev esbuild`, or with wrangler, which brings it",
  npm: "Node.js, from https://nodejs.org",
};

export function missing(tool: keyof typeof CURES, purpose: string): never {
  throw new Refusal(
    `${purpose} needs ${tool}, which is not in this project or on PATH. Install it with ${CURES[tool]}`,
  );
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A folder and those above it, nearest first. */
export function ancestors(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...ancestors(dirname(folder))];
}

/** A program that the project in `folder` has installed, or else one on PATH. */
export function findProgram(name: string, folder: string): string | undefined {
  const folders = [
    ...ancestors(folder).map((parent) => join(parent, "node_modules", ".bin")),
    ...(process.env.PATH ?? "").split(delimiter).filter(Boolean),
  ];
  return folders.map((bin) => join(bin, process.platform === "win32" ? `${name}.exe` : name)).find(isFile);
}

/** What `require.resolve(specifier)` gives in the file `from`. */
export function resolveFrom(from: string | undefined, specifier: string): string | undefined {
  try {
    return from && createRequire(from).resolve(specifier);
  } catch {
    return undefined;
  }
}

/** The script of the `wrangler` command. */
export function findWrangler(folder: string): string | undefined {
  const program = findProgram("wrangler", folder);
  const manifest =
    resolveFrom(join(folder, "package.json"), "wrangler/package.json") ??
    resolveFrom(program && realpathSync(program), "wrangler/package.json");
  return manifest && join(dirname(manifest), "bin", "wrangler.js");
}

/** The nearest configuration file of wrangler's. */
export function findWranglerConfig(folder: string): string | undefined {
  const names = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];
  return ancestors(folder)
    .flatMap((parent) => names.map((name) => join(parent, name)))
    .find(isFile);
}

/** The module of the project's esbuild, or else of wrangler's. */
export function findEsbuild(folder: string): string | undefined {
  return resolveFrom(join(folder, "package.json"), "esbuild") ?? resolveFrom(findWrangler(folder), "esbuild");
}

/** The path of one of this package's modules, given from this folder and with no extension, which building changes. */
export function ownModule(name: string): string {
  return fileURLToPath(new URL(name + extname(import.meta.url), import.meta.url));
}

export function ownManifest(): string {
  return createRequire(import.meta.url).resolve("edge-rack/package.json");
}
