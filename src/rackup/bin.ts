#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import process from "node:process";
import { buildWorker } from "./build.ts";
import { buildApp, loadConfig } from "./config/load.ts";
import { layersFor } from "./environment.ts";
import { report } from "./errors.ts";
import { init } from "./init.ts";
import { findConfig, type Options, parseOptions, USAGE } from "./options.ts";
import { serveUntilStopped } from "./serve/serve.ts";
import { ownManifest } from "./tools.ts";
import { stackTree } from "./tree.ts";

/** Resolves with the text to print. */
async function run(options: Options): Promise<string | undefined> {
  const { command, target, environment, out } = options;
  if (command === "help") return USAGE;
  if (command === "version") return `edge-rack ${JSON.parse(readFileSync(ownManifest(), "utf8")).version}`;
  if (command === "init") return init(target ?? ".");

  const config = findConfig(target);
  process.env.RACK_ENV = environment;
  if (command === "middleware") {
    const added = layersFor(options).map(({ name }) => `use ${name} (${environment})`);
    const loaded = await loadConfig(config);
    // A stack that can't be served must not pass for one that can.
    buildApp(loaded, relative(".", config));
    return stackTree(relative(".", config), added, loaded.app);
  }
  if (command === "build") {
    const bytes = await buildWorker(config, out, environment);
    return `Wrote ${relative(".", out)} (${(bytes / 1000).toFixed(1)} kB)`;
  }
  await serveUntilStopped(config, options);
  return undefined;
}

try {
  const text = await run(parseOptions(process.argv.slice(2)));
  if (text) await new Promise((written) => process.stdout.write(`${text}\n`, written));
  // A config may have left a timer or a connection pool open.
  process.exit(0);
} catch (error) {
  report(error);
  process.exit(1);
}
