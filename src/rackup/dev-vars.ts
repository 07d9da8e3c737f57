import { dirname, join } from "node:path";
import { readText } from "./config/read.ts";
import { findWranglerConfig, isFile } from "./tools.ts";

/** Where a project's local secrets are kept: beside wrangler's configuration, or else in the config's own `folder`. */
export function devVarsPath(folder: string): string {
  const wranglerConfig = findWranglerConfig(folder);
  return join(wranglerConfig ? dirname(wranglerConfig) : folder, ".dev.vars");
}

/** The variables in the `.dev.vars` of a config in `folder`. There are none if the file is absent. */
export function readDevVars(folder: string): Record<string, string> {
  const path = devVarsPath(folder);
  return isFile(path) ? parseDevVars(readText(path)) : {};
}

/** A name, then a value in quotes, which may span lines and hold a `#`, or else one that ends at a `#`. */
const ASSIGNMENT =
  /^[ \t]*(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])[ \t]*((["'`])(?:\\\3|(?!\3).)*\3(?=[ \t]*(?:#|$))|[^#\n]*)/gms;

/** Reads `NAME=value` lines as wrangler does. `util.parseEnv` won't do: each runtime's gives other answers. */
export function parseDevVars(text: string): Record<string, string> {
  const entries = [...text.replace(/\r\n?/g, "\n").matchAll(ASSIGNMENT)].map(([, name, written = ""]) => {
    const value = written.trim().replace(/^(["'`])(.*)\1$/s, "$2");
    return [name, written[0] === '"' ? value.replaceAll("\\n", "\n").replaceAll("\\r", "\r") : value];
  });
  return Object.fromEntries(entries);
}
