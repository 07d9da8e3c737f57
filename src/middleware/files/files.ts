import { chain } from "../../protocol/app.ts";
import { pathSegments } from "../../protocol/path.ts";
import type { App } from "../../protocol/types.ts";
import { fileResponse } from "./file-response.ts";
import { sourcePath } from "./names.ts";
import { type FilesOptions, fileSettings } from "./options.ts";
import { isAllowed, methodNotAllowed, noSuchFile } from "./refusals.ts";

/**
 * An app that serves the file that `PATH_INFO` names, with validators and ranges.
 *
 * @example builder.map("/downloads", (downloads) => downloads.run(files({ source: fsSource("downloads") })))
 */
export function files(options: FilesOptions): App {
  const { source, dotfiles, headersOf } = fileSettings("files", options);
  return function files(env) {
    if (!isAllowed(env.REQUEST_METHOD)) return methodNotAllowed(env);
    const path = sourcePath(pathSegments(env.PATH_INFO), dotfiles);
    if (!path || env.PATH_INFO.endsWith("/")) return noSuchFile(env);
    return chain(source.find(path, env), (file) =>
      file ? fileResponse(env, file, headersOf(file, path)) : noSuchFile(env),
    );
  };
}
