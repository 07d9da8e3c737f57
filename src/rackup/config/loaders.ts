import module from "node:module";
import { dirname } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { codeOf, messageOf, Refusal } from "../errors.ts";
import { currentRuntime } from "../runtime.ts";
import { findEsbuild, isFile, ownModule } from "../tools.ts";
import { checkEncodings, sourcesOf, utf16Modules } from "./sources.ts";

const TYPESCRIPT = /\.m?ts\b/;

let readsTypeScript = currentRuntime !== "node" || Boolean(process.features.typescript);

interface BunPlugins {
  plugin(plugin: Plugin): void;
}

/** Loads a config, after teaching the runtime what it can't read by itself: TypeScript on an old Node, and UTF-16. */
export async function withLoaders<T>(file: string, text: string | undefined, load: () => Promise<T>): Promise<T> {
  const sources = [...sourcesOf(file, text)];
  const utf16 = checkEncodings(sources);
  const needsEsbuild = !readsTypeScript && sources.some((path) => TYPESCRIPT.test(path) && isFile(path));
  const esbuild = needsEsbuild ? findEsbuild(dirname(file)) : undefined;
  if (esbuild || (utf16.length > 0 && currentRuntime === "node")) {
    module.register(pathToFileURL(ownModule("config/node-hooks")), { data: { esbuild, utf16 } });
  }
  if (esbuild) {
    process.setSourceMapsEnabled(true);
    readsTypeScript = true;
  }
  if (utf16.length > 0 && currentRuntime === "bun") {
    (globalThis as unknown as { Bun: BunPlugins }).Bun.plugin(utf16Modules(utf16));
  }
  try {
    return await load();
  } catch (cause) {
    if (readsTypeScript || codeOf(cause) !== "ERR_UNKNOWN_FILE_EXTENSION" || !TYPESCRIPT.test(messageOf(cause))) {
      throw cause;
    }
    throw new Refusal(
      `Node ${process.versions.node} can't load TypeScript by itself. ` +
        "Run `npm install --save-dev esbuild`, or use Node 22.18 or later",
      { cause },
    );
  }
}
