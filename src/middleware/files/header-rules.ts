import { copyHeaders } from "../../protocol/headers.ts";
import { checkOption } from "../../protocol/options.ts";
import { pathSegments } from "../../protocol/path.ts";
import type { ReadonlyTriple, ResponseHeaders } from "../../protocol/types.ts";
import { checkHeadersOption } from "./files.ts";
import { isUnder } from "./names.ts";

/**
 * Which files get some headers: all, web fonts, a folder, a list of extensions, or those whose decoded path matches.
 *
 * @example const rule: HeaderRule = ["/assets", { "cache-control": "max-age=31536000, immutable" }];
 */
export type HeaderRule = readonly [
  files: "all" | "fonts" | `/${string}` | readonly string[] | RegExp,
  headers: ReadonlyTriple[1],
];

const FONTS = ["ttf", "otf", "eot", "woff2", "woff", "svg"];

function matcher(name: string, files: HeaderRule[0]): (path: string) => boolean {
  if (files === "all") return () => true;
  if (files === "fonts") return matcher(name, FONTS);
  // Unlike test(), search() keeps no state between requests for a pattern with the g flag.
  if (files instanceof RegExp) return (path) => ["NFC", "NFD"].some((form) => path.normalize(form).search(files) >= 0);
  if (Array.isArray(files) && files.every((extension) => typeof extension === "string")) {
    const endings = files.map((extension: string) => `.${extension.replace(/^\./, "").toLowerCase()}`);
    return (path) => endings.some((ending) => path.toLowerCase().endsWith(ending));
  }
  const kinds = '"all", "fonts", a folder such as "/css", a list of extensions or a RegExp';
  checkOption(`${name}[0]`, files, typeof files === "string" && files[0] === "/", kinds);
  const folder = pathSegments(files as string);
  return (path) => isUnder(folder, path.slice(1).split("/"));
}

/** Rules see the path of the file that is served, so no spelling of its URL escapes them. Later ones win. */
export function compileRules(rules: readonly HeaderRule[]): (path: string, headers: ResponseHeaders) => void {
  checkOption("serveStatic: headerRules", rules, Array.isArray(rules), "a list of [files, headers] pairs");
  const compiled = rules.map((rule, index) => {
    const name = `serveStatic: headerRules[${index}]`;
    checkOption(name, rule, Array.isArray(rule) && rule.length === 2, "a [files, headers] pair");
    checkHeadersOption(`${name}[1]`, rule[1]);
    return { matches: matcher(name, rule[0]), added: rule[1] };
  });
  return (path, headers) => {
    for (const { matches, added } of compiled) if (matches(path)) Object.assign(headers, copyHeaders(added));
  };
}
