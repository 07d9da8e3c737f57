import { basename, extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { asApp } from "../../protocol/app.ts";
import { kindOf } from "../../protocol/bytes.ts";
import type { App } from "../../protocol/types.ts";
import { ConfigError, messageOf } from "../errors.ts";
import { evaluate, type Loaded } from "./evaluate.ts";
import { withLoaders } from "./loaders.ts";
import { readScript } from "./read.ts";
import { refuseRuby } from "./syntax.ts";

/**
 * Builds the app that a script describes. `use`, `run`, `map`, `warmup`, `freezeApp` and all that `edge-rack` exports
 * are in scope. Imports are relative to `file`, and errors name it.
 *
 * @example const app = await newFromString('use(etag); run(() => text("Hello"))');
 */
export async function newFromString(script: string, file = "(rackup)"): Promise<App> {
  return buildApp(await runScript(script, resolve(file)), file);
}

/**
 * Builds the app that a `.ru` file describes.
 *
 * @example const app = await loadFile("config.ru");
 */
export async function loadFile(path: string): Promise<App> {
  return newFromString(readScript(path), path);
}

/**
 * Loads a `.ru` file, or imports a module and takes its default export, or else the one named after the file.
 *
 * @example const app = await parseFile("config.ts");
 */
export async function parseFile(path: string): Promise<App> {
  return buildApp(await loadConfig(resolve(path)), path);
}

/** What a config describes, not yet built. */
export async function loadConfig(file: string): Promise<Loaded> {
  if (isScript(file)) return runScript(readScript(file), file);
  const exported = await withLoaders(file, undefined, () => import(pathToFileURL(file).href));
  const name = appExport(file, Object.keys(exported));
  const app = exported[name];
  if (typeof app?.call === "function") return { app };
  const cure = typeof app?.fetch === "function" ? "; wrap a Fetch handler with fromFetch()" : "";
  throw new ConfigError(`${file}: the export "${name}" is ${kindOf(app)}, not an app or a Builder${cure}`);
}

/** Whether a config is a `.ru` script rather than a module. Rack also takes `.rb`, which is neither. */
export function isScript(file: string): boolean {
  const extension = extname(file).toLowerCase();
  if (extension === ".rb") refuseRuby(file);
  return extension === ".ru";
}

/** Which of a module's exports is its app. */
export function appExport(file: string, names: string[]): string {
  const words = basename(file, extname(file)).split(/[_. -]/);
  const named = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
  const name = ["default", named].find((candidate) => names.includes(candidate));
  if (!name) throw new ConfigError(`${file} exports no app; export it as the default, or as ${named}`);
  return name;
}

function runScript(script: string, file: string): Promise<Loaded> {
  return withLoaders(file, script, () => evaluate(script, file));
}

/** Middleware checks its options only now, when the config is no longer on the call stack. */
export function buildApp({ app, uses = [] }: Loaded, file: string): App {
  try {
    return asApp(app);
  } catch (cause) {
    const message = messageOf(cause);
    // Such a message starts with the middleware's name.
    const [use, another] = uses.filter(({ name }) => name === /^\w+/.exec(message)?.[0]);
    throw new ConfigError(`${file}${use?.line && !another ? `:${use.line}` : ""}: ${message}`, { cause });
  }
}
