import { readFile } from "node:fs/promises";
import { createRequire, type InitializeHook, type LoadHook } from "node:module";
import { fileURLToPath } from "node:url";
import { decodeFile } from "./read.ts";

let esbuild: typeof import("esbuild") | undefined;
const utf16 = new Set<string>();

export const initialize: InitializeHook<{ esbuild: string | undefined; utf16: string[] }> = (data) => {
  if (data.esbuild) esbuild = createRequire(data.esbuild)(data.esbuild);
  for (const path of data.utf16) utf16.add(path);
};

export const load: LoadHook = async (url, context, next) => {
  const sourcefile = url.startsWith("file:") ? fileURLToPath(url) : "";
  const typed = /\.m?ts$/.test(sourcefile);
  if (!(typed && esbuild) && !utf16.has(sourcefile)) return next(url, context);
  const source = decodeFile(await readFile(sourcefile));
  if (!typed || !esbuild) {
    return { format: typed ? "module-typescript" : (context.format ?? "module"), source, shortCircuit: true };
  }
  const { code } = await esbuild.transform(source, {
    loader: "ts",
    target: "node20.19",
    sourcefile,
    sourcemap: "inline",
    // As newer Nodes do, so that an upgrade doesn't change which modules are loaded.
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  });
  return { format: "module", source: code, shortCircuit: true };
};
