import otherTypes from "mime/types/other.js";
import standardTypes from "mime/types/standard.js";
import { warnOfUnknownOptions } from "../protocol/warn.ts";
import { getOwn } from "./own.ts";

/** Options of `mimeType`. */
export interface MimeTypeOptions {
  /** Types to add or replace, by lower-case extension, with or without its dot. Default: none. */
  types?: Readonly<Record<string, string>> | undefined;
  /** The answer for an unknown extension. Default: `application/octet-stream`. */
  fallback?: string | undefined;
}

// Indexed on first use: the library's own entry point does it at load, which every cold start would pay for.
let byExtension: Map<string, string> | undefined;

/**
 * The media type of an extension, a file name or a path. A string in place of the options is the fallback.
 *
 * @example mimeType(".css") // "text/css"
 * @example mimeType("notes/a.gmi", { types: { gmi: "text/gemini" } }) // "text/gemini"
 */
export function mimeType(name: string, options: MimeTypeOptions | string = {}): string {
  if (typeof options !== "string") warnOfUnknownOptions("mimeType", options, ["types", "fallback"]);
  const { types = {}, fallback = "application/octet-stream" }: MimeTypeOptions =
    typeof options === "string" ? { fallback: options } : options;
  const extension = name.slice(name.lastIndexOf(".") + 1).toLowerCase();
  byExtension ??= indexTypes();
  return getOwn(types, extension) ?? getOwn(types, `.${extension}`) ?? byExtension.get(extension) ?? fallback;
}

function indexTypes(): Map<string, string> {
  const index = new Map<string, string>();
  for (const [type, extensions] of Object.entries({ ...otherTypes, ...standardTypes })) {
    // A star marks an extension that belongs to another type.
    for (const extension of extensions) if (extension[0] !== "*") index.set(extension, type);
  }
  return index;
}
