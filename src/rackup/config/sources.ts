import { readFileSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, resolve, sep } from "node:path";
import type { Loader, Plugin } from "esbuild";
import { isFile, resolveFrom } from "../tools.ts";
import { decodeFile, encodingOf, readText } from "./read.ts";

/** A pattern, not a parser: it must work on a file with a syntax error, and a match too many does no harm. */
const SPECIFIER = /\b(?:from|import|require)\s*(?:\(\s*)?(["'`])(.+?)\1/g;
const CODE = /\.(?:ru|[cm]?[jt]sx?)$/;
/** Bun, esbuild and `require` complete a path. */
const ENDINGS = [".ts", ".tsx", ".js", ".jsx", ".json", `${sep}index.ts`, `${sep}index.js`];

/** A file and all that it imports outside node_modules, with the paths where a missing import would be looked for. */
export function sourcesOf(file: string, text?: string, found = new Set<string>()): Set<string> {
  if (found.has(file)) return found;
  found.add(file);
  for (const [, , specifier = ""] of (text ?? codeIn(file)).matchAll(SPECIFIER)) {
    for (const path of candidates(specifier, file)) {
      if (!path.includes(`${sep}node_modules${sep}`)) sourcesOf(path, undefined, found);
    }
  }
  return found;
}

const MODULE = /\.(?:json|[cm]?[jt]sx?)$/;
/** A stray byte in a comment garbles nothing, and neither does a NUL that a source holds on purpose. */
const HARMLESS = /^[ \t]*(?:\/\/|\/?\*).*|[ \t]\/\/ [^"'`\n]*$|(?<=[^\0]{2})\0(?=[^\0]{2})/gm;

/** Refuses a module whose text would load garbled, and gives those in UTF-16, which few tools read by themselves. */
export function checkEncodings(sources: Iterable<string>): string[] {
  const modules = [...sources].filter((path) => MODULE.test(path) && isFile(path)).map((path) => realpathSync(path));
  for (const path of modules) readText(path, (text) => text.replace(HARMLESS, ""));
  return modules.filter((path) => encodingOf(readFileSync(path)) !== "utf-8");
}

/** A plugin, for Bun or esbuild, that decodes these modules. */
export function utf16Modules(paths: string[]): Plugin {
  const filter = new RegExp(`^(?:${paths.map((path) => path.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")).join("|")})$`);
  return {
    name: "rackup-utf-16",
    setup: (build) =>
      build.onLoad({ filter }, ({ path }) => ({
        contents: decodeFile(readFileSync(path)),
        loader: path.replace(/^.*\.[cm]?/s, "") as Loader,
      })),
  };
}

function codeIn(file: string): string {
  try {
    return CODE.test(file) ? decodeFile(readFileSync(file)) : "";
  } catch {
    return "";
  }
}

function candidates(specifier: string, from: string): string[] {
  if (!specifier.startsWith(".") && !isAbsolute(specifier)) {
    const path = resolveFrom(from, specifier);
    return path && isAbsolute(path) ? [path] : [];
  }
  const path = resolve(dirname(from), specifier);
  if (isFile(path)) return [path, realpathSync(path)];
  return [path, path.replace(/\.js$/, ".ts"), ...ENDINGS.map((ending) => path + ending)];
}
