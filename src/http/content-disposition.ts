import { percentEncode } from "../protocol/path.ts";
import { warnOfUnknownOptions } from "../protocol/warn.ts";

/** Options of `contentDisposition`. */
export interface ContentDispositionOptions {
  /** `inline` shows the file in the browser, and names it if it is saved. Default: `attachment`. */
  type?: "attachment" | "inline";
}

/**
 * A `content-disposition` for any file name (RFC 6266). Folders are dropped. A name that isn't plain ASCII goes in
 * `filename*`, after an approximation for old clients.
 *
 * @example contentDisposition("café.pdf") // `attachment; filename="cafe.pdf"; filename*=UTF-8''caf%C3%A9.pdf`
 */
export function contentDisposition(filename = "", options: ContentDispositionOptions = {}): string {
  warnOfUnknownOptions("contentDisposition", options, ["type"]);
  const { type = "attachment" } = options;
  const name = filename.slice(Math.max(filename.lastIndexOf("/"), filename.lastIndexOf("\\")) + 1);
  if (name === "") return type;
  // Browsers disagree on escaped quotes, and some decode %XX in the plain parameter (RFC 6266 appendix D).
  const plain = name
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]|"|%(?=[\da-fA-F]{2})/gu, "_");
  const header = `${type}; filename="${plain}"`;
  return plain === name ? header : `${header}; filename*=UTF-8''${name.replace(/[^\w!#$&+.^`|~-]+/g, percentEncode)}`;
}
