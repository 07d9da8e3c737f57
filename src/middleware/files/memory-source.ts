import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { toBytes } from "../../protocol/bytes.ts";
import { checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { Chunk } from "../../protocol/types.ts";
import { checkTableOption } from "./files.ts";
import { configuredPath } from "./names.ts";
import type { FileSource, FolderEntry, SourceFile } from "./source.ts";

/** Options of `memorySource`. */
export interface MemorySourceOptions {
  /** The `last-modified` of every file. Default: the time of the source's first use. */
  modified?: Date;
}

/**
 * Files that are held in memory, by path. Paths are plain text, not percent-encoded, and imply their folders.
 *
 * @example memorySource({ "/robots.txt": "User-agent: *\n", "/img/logo.png": logoBytes })
 */
export function memorySource(
  files: Readonly<Record<string, string | Uint8Array>>,
  options: MemorySourceOptions = {},
): FileSource {
  checkTableOption("memorySource: the first argument", files, '{ "/a.txt": "text" }');
  checkOptionNames("memorySource", options, "modified");
  let { modified } = options;
  const isDate = modified instanceof Date && !Number.isNaN(modified.getTime());
  checkOption("memorySource: modified", modified, modified === undefined || isDate, "a valid Date");
  const contents = new Map<string, Chunk>();
  for (const [path, content] of Object.entries(files)) {
    const valid = typeof content === "string" || content instanceof Uint8Array;
    checkOption(`memorySource: ${JSON.stringify(path)}`, content, valid, "a string or a Uint8Array");
    contents.set(configuredPath("memorySource: a key", path), content);
  }
  const prepared = new Map<string, SourceFile>();

  // Done on first use: hashing would slow a cold start, and a Worker's clock reads 1970 while it loads.
  function prepare(path: string, content: Chunk): SourceFile {
    const bytes = toBytes(content);
    modified ??= new Date();
    const file: SourceFile = {
      size: bytes.length,
      etag: `"${bytesToHex(sha256(bytes).subarray(0, 16))}"`,
      modified,
      read: (start, end) => bytes.subarray(start, end),
    };
    prepared.set(path, file);
    return file;
  }

  return {
    find(path) {
      const content = contents.get(path);
      return content === undefined ? undefined : (prepared.get(path) ?? prepare(path, content));
    },
    list(folder) {
      const entries = new Map<string, FolderEntry>();
      for (const [path, content] of contents) {
        if (!path.startsWith(folder)) continue;
        const [name, below] = path.slice(folder.length).split("/", 2) as [string, string?];
        if (below) entries.set(`${name}/`, { kind: "folder", name });
        else {
          const file = prepared.get(path) ?? prepare(path, content);
          entries.set(name, { kind: "file", name, size: file.size, modified: file.modified });
        }
      }
      return entries.size > 0 || folder === "/" ? entries.values() : undefined;
    },
  };
}
