import { statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import type { BuildFailure, BuildOptions, Plugin } from "esbuild";
import * as builtIns from "../index.ts";
import { appExport, isScript } from "./config/load.ts";
import { readScript } from "./config/read.ts";
import { parseScript } from "./config/script.ts";
import { checkEncodings, sourcesOf, utf16Modules } from "./config/sources.ts";
import { createWords } from "./config/words.ts";
import { ConfigError, Refusal } from "./errors.ts";
import type { Settings } from "./serve/settings.ts";
import { findEsbuild, missing, ownModule } from "./tools.ts";

type Esbuild = typeof import("esbuild");

/** Durable Objects and entry points are classes. workerd refuses a module that exports, say, a string. */
const CLASS_NAME = /^[A-Z].*[a-z]/;

/** The events other than `fetch` that Cloudflare delivers to a Worker's default export. */
const HANDLERS = ["scheduled", "queue", "email", "tail", "tailStream", "trace"];

const quote = JSON.stringify;

/**
 * Bundles a config as a Worker module, and resolves with its size. With `served`, the Worker is the one that
 * `-s workerd` runs: it has the environment's middleware.
 */
export async function buildWorker(
  config: string,
  out: string,
  environment: string,
  served?: Settings,
): Promise<number> {
  const folder = dirname(config);
  const path = findEsbuild(folder) ?? missing("esbuild", "building a Worker");
  const esbuild: Esbuild = createRequire(path)(path);
  const plugins = [builtInModules, utf16Modules(checkEncodings(sourcesOf(config)))];
  if (isScript(config)) plugins.push(await scriptAsModule(esbuild, config));

  const bundle = (options: BuildOptions) =>
    esbuild
      .build({
        bundle: true,
        format: "esm",
        target: "es2024",
        conditions: ["workerd", "worker", "browser"],
        external: ["cloudflare:*"],
        loader: { ".html": "text", ".sql": "text", ".wasm": "copy", ".bin": "copy" },
        define: {
          "process.env.RACK_ENV": quote(environment),
          "process.env.NODE_ENV": quote(environment === "development" ? environment : "production"),
        },
        outfile: out,
        logLevel: "silent",
        plugins,
        ...options,
      })
      .catch(explain(esbuild));

  const { metafile } = await bundle({ entryPoints: [config], write: false, metafile: true });
  if (Object.keys(metafile?.inputs ?? {}).some((input) => resolve(input) === out)) {
    throw new Refusal(`${out} is one of the Worker's sources; give --out another path`);
  }
  const names = Object.values(metafile?.outputs ?? {}).flatMap((output) => output.exports);
  const contents = entryModule(config, names, served);
  await bundle({ stdin: { contents, resolveDir: folder, sourcefile: "worker" }, sourcemap: "linked" });
  return statSync(out).size;
}

function entryModule(config: string, names: string[], served: Settings | undefined): string {
  const app = appExport(config, names);
  const handlers = names.filter((name) => HANDLERS.includes(name));
  return `
    import { ${app} as config, ${handlers} } from ${quote(config)};
    import { toWorker } from ${quote(ownModule("../../adapters/cloudflare/to-worker"))};
    import { servedApp } from ${quote(ownModule("environment"))};
    export { ${names.filter((name) => name !== app && CLASS_NAME.test(name))} } from ${quote(config)};
    export default { ...toWorker(${served ? `servedApp(config, ${quote(served)})` : "config"}), ${handlers} };`;
}

/**
 * Makes of a `.ru` file a module that exports its builder. It imports only the names that the script leaves unbound, so
 * the other built-ins are shaken out. The imports come last, where they move no line.
 */
async function scriptAsModule(esbuild: Esbuild, config: string): Promise<Plugin> {
  const script = readScript(config);
  await parseScript(script, config);
  const words = Object.keys(createWords().words);
  const unbound = async (names: string[]): Promise<string[]> => {
    // `define` rewrites a name only where no declaration is in scope.
    const define = Object.fromEntries(names.map((name) => [name, `unbound$${name}$`]));
    const { code } = await esbuild.transform(script, { define, sourcefile: config }).catch(explain(esbuild));
    return names.filter((name) => code.includes(`unbound$${name}$`));
  };
  const contents = `${script}
    ;import { ${await unbound(Object.keys(builtIns))} } from ${quote(ownModule("../index"))};
    import { ${await unbound(words)} } from "rackup:stack";
    export { builder as default } from "rackup:stack";`;
  const stack = `import { createWords } from ${quote(ownModule("config/words"))};
    export const { builder, words: { ${words} } } = createWords();`;
  return {
    name: "rackup-script",
    setup(build) {
      build.onLoad({ filter: /\.[rR][uU]$/ }, () => ({ contents }));
      build.onResolve({ filter: /^rackup:stack$/ }, () => ({ path: "stack", namespace: "rackup" }));
      build.onLoad({ filter: /^/, namespace: "rackup" }, () => ({ contents: stack, resolveDir: dirname(config) }));
    },
  };
}

function explain(esbuild: Esbuild): (failure: BuildFailure) => Promise<never> {
  return async (failure) => {
    if (!failure.errors) throw failure;
    const messages = await esbuild.formatMessages(failure.errors, { kind: "error" });
    throw new ConfigError(`the Worker can't be built\n\n${messages.join("").trimEnd()}`);
  };
}

/** Leaves Node's modules to the Worker's Node compatibility, where `require` does not exist to load them. */
const builtInModules: Plugin = {
  name: "rackup-built-ins",
  setup(build) {
    build.onResolve({ filter: /^[a-z][\w:/]*$/ }, ({ path, kind }) => {
      if (!isBuiltin(path)) return undefined;
      const name = path.replace(/^(node:)?/, "node:");
      return kind === "require-call" ? { path: name, namespace: "required" } : { path: name, external: true };
    });
    build.onLoad({ filter: /^/, namespace: "required" }, ({ path }) => ({
      contents: `import builtIn from ${quote(path)}; module.exports = builtIn;`,
    }));
  },
};
