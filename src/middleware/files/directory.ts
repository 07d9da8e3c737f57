import { asApp, chain } from "../../protocol/app.ts";
import { checkLimitOption } from "../../protocol/options.ts";
import { pathSegments } from "../../protocol/path.ts";
import type { App, AppLike, Env, Triple } from "../../protocol/types.ts";
import { fileResponse } from "./file-response.ts";
import { listingPage } from "./listing-page.ts";
import { isServable, sourcePath } from "./names.ts";
import { type FilesOptions, fileSettings } from "./options.ts";
import { allowedMethods, isAllowed, methodNotAllowed, noSuchFile } from "./refusals.ts";
import type { FolderEntry } from "./source.ts";

/** Options of `directory`. */
export interface DirectoryOptions extends FilesOptions {
  /** Answers the requests that name a file. Default: the file is served, as by `files`. */
  app?: AppLike;
  /** The most entries that are read for one listing; the page says when there are more. Default: 5,000. */
  maxEntries?: number;
}

/**
 * An app that serves files, and a page of links for each folder.
 *
 * @example builder.map("/pub", (pub) => pub.run(directory({ source: r2Source("BUCKET") })))
 */
export function directory(options: DirectoryOptions): App {
  const { source, dotfiles, headersOf, typeOf } = fileSettings("directory", options, "app", "maxEntries");
  const { maxEntries = 5000 } = options;
  const app = options.app === undefined ? undefined : asApp(options.app);
  if (!source.list) {
    throw new TypeError(
      "directory: this source can't be listed (Workers assets never can); " +
        "serve it with files(), or list an fsSource, r2Source or memorySource",
    );
  }
  checkLimitOption("directory: maxEntries", maxEntries);

  async function list(env: Env, names: string[], path: string): Promise<Triple> {
    const found = await source.list?.(`${path}/`, env);
    if (!found) return noSuchFile(env);
    if (env.REQUEST_METHOD === "OPTIONS") return allowedMethods();
    const entries: FolderEntry[] = [];
    let read = 0;
    for await (const entry of found) {
      if (++read > maxEntries) break;
      if (isServable(entry.name, dotfiles)) entries.push(entry);
    }
    return listingPage(env, { names, entries, partial: read > maxEntries, typeOf });
  }

  return function directory(env) {
    if (!isAllowed(env.REQUEST_METHOD)) return methodNotAllowed(env);
    const names = pathSegments(env.PATH_INFO);
    const path = sourcePath(names, dotfiles);
    if (path === undefined) return noSuchFile(env);
    if (path === "" || env.PATH_INFO.endsWith("/")) return list(env, names, path);
    return chain(source.find(path, env), (file) => {
      if (!file) return list(env, names, path);
      return app ? app(env) : fileResponse(env, file, headersOf(file, path));
    });
  };
}
