// A request for a file passes through three steps. `names.ts` turns its path into one that a source may be asked for,
// the source (`source.ts`) finds that file, and `file-response.ts` answers with it, or with a 304 or a range. `files`
// does just that. `serveStatic` and `directory` share its options, and add what to do for other URLs and for folders.
import { mimeType } from "../../http/mime.ts";
import { chain } from "../../protocol/app.ts";
import { copyHeaders, TOKEN } from "../../protocol/headers.ts";
import { checkBooleanOption, checkHeaderOption, checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { App, ReadonlyTriple, ResponseHeaders } from "../../protocol/types.ts";
import { fileHeaders, fileResponse, isAllowed, methodNotAllowed, noSuchFile } from "./file-response.ts";
import { inAnyForm, requestedNames, sourcePath } from "./names.ts";
import type { FileSource, SourceFile } from "./source.ts";

/** What `files`, `serveStatic` and `directory` all take. */
export interface FilesOptions {
  /** Where the files are. */
  source: FileSource;
  /** Sent with every file, but not with errors. Default: none. */
  headers?: ReadonlyTriple[1];
  /** Media types to add or replace, by lower-case extension. Default: none. */
  types?: Readonly<Record<string, string>>;
  /** The type of a file with an unknown extension. Default: `text/plain`. */
  defaultType?: string;
  /** Serve and list names that start with a dot. `.well-known` always is. Default: `false`. */
  dotfiles?: boolean;
}

/**
 * An app that serves the file that `PATH_INFO` names, with validators and ranges.
 *
 * @example builder.map("/downloads", (downloads) => downloads.run(files({ source: fsSource("downloads") })))
 */
export function files(options: FilesOptions): App {
  const { source, dotfiles, headersOf } = fileSettings("files", options);
  return function files(env) {
    if (!isAllowed(env.REQUEST_METHOD)) return methodNotAllowed(env);
    const path = sourcePath(requestedNames(env), dotfiles);
    if (!path || env.PATH_INFO.endsWith("/")) return noSuchFile(env);
    return chain(source.find(path, env), (file) =>
      file ? fileResponse(env, file, headersOf(file, path)) : noSuchFile(env),
    );
  };
}

interface FileSettings {
  source: FileSource;
  dotfiles: boolean;
  typeOf(path: string): string;
  headersOf(file: SourceFile, path: string): ResponseHeaders;
}

const SOURCES = "fsSource(root), assetsSource(binding), r2Source(binding) or memorySource(files)";

/** A `Map` or a `Headers` has no entries of its own, and would pass for an empty table. */
export function checkTableOption(name: string, table: unknown, example: string): void {
  const valid = typeof table === "object" && table !== null && !(Symbol.iterator in table);
  checkOption(name, table, valid, `a plain object such as ${example}`);
}

export function checkHeadersOption(name: string, headers: ReadonlyTriple[1]): void {
  checkTableOption(name, headers, '{ "cache-control": "no-cache" }');
  for (const [header, values] of Object.entries(headers)) {
    checkOption(`${name}: a key`, header, TOKEN.test(header), "a header name");
    for (const value of [values].flat()) checkHeaderOption(`${name}: ${header}`, value);
  }
}

/** Checks and resolves the shared options. `others` are the names of those that `user` adds. */
export function fileSettings<Options extends FilesOptions>(
  user: string,
  options: Options,
  ...others: (keyof Options)[]
): FileSettings {
  checkOptionNames(user, options, "source", ...others, "headers", "types", "defaultType", "dotfiles");
  const { source, headers, types = {}, defaultType = "text/plain", dotfiles = false } = options;
  checkOption(`${user}: source`, source, typeof source?.find === "function" && !Array.isArray(source), SOURCES);
  checkBooleanOption(`${user}: dotfiles`, dotfiles);
  checkHeaderOption(`${user}: defaultType`, defaultType);
  if (headers !== undefined) checkHeadersOption(`${user}: headers`, headers);
  checkTableOption(`${user}: types`, types, '{ gmi: "text/gemini" }');
  for (const [extension, type] of Object.entries(types)) {
    checkOption(`${user}: types: a key`, extension, /^\.?[^.A-Z]+$/.test(extension), "one extension, in lower case");
    checkHeaderOption(`${user}: types: ${extension}`, type);
  }
  const lookUp = { types, fallback: defaultType };
  const typeOf = (path: string): string => {
    const type = mimeType(path, lookUp);
    return type.startsWith("text/") && !type.includes(";") ? `${type}; charset=utf-8` : type;
  };
  const list = source.list?.bind(source);
  return {
    source: {
      find: (path, env) => inAnyForm(path, (form) => source.find(form, env)),
      ...(list && { list: (path, env) => inAnyForm(path, (form) => list(form, env)) }),
    },
    dotfiles,
    typeOf,
    headersOf(file, path) {
      const own = fileHeaders(file, typeOf(path));
      return headers ? Object.assign(own, copyHeaders(headers)) : own;
    },
  };
}
