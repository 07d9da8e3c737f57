import type { FileSource, FolderEntry } from "../../src/middleware/files/source.ts";
import { lazyNativeBody } from "../../src/protocol/body-tools.ts";
import { byteLength } from "../../src/protocol/bytes.ts";
import { checkOption, checkOptionNames } from "../../src/protocol/options.ts";
import type { Body } from "../../src/protocol/types.ts";
import { bindingFinder } from "./binding.ts";

/** Options of `r2Source`. */
export interface R2SourceOptions {
  /** The folder of the bucket that is served, such as `public/`. Default: all of it. */
  prefix?: string;
}

interface R2Object {
  key: string;
  size: number;
  etag: string;
  httpEtag: string;
  uploaded: Date;
  httpMetadata?: Partial<Record<keyof typeof STORED_HEADERS, string>>;
  body?: ReadableStream<Uint8Array>;
}

interface R2Page {
  objects: R2Object[];
  delimitedPrefixes: string[];
  truncated: boolean;
  cursor?: string;
}

interface R2Bucket {
  head(key: string): Promise<R2Object | null>;
  get(key: string, options: { range: object; onlyIf: object }): Promise<R2Object | null>;
  list(options: { prefix: string; delimiter: string; cursor: string | undefined }): Promise<R2Page>;
}

const MAX_KEY_BYTES = 1024;
/** Each range is a billed read. */
const MAX_RANGES = 32;
const STORED_HEADERS = {
  contentType: "content-type",
  contentEncoding: "content-encoding",
  contentDisposition: "content-disposition",
  contentLanguage: "content-language",
  cacheControl: "cache-control",
};

/**
 * The objects of an R2 bucket, with the HTTP metadata that was stored with them. A `/` in a key makes a folder.
 *
 * @example files({ source: r2Source("BUCKET", { prefix: "public/" }) })
 */
export function r2Source(binding: string, options: R2SourceOptions = {}): FileSource {
  checkOptionNames("r2Source", options, "prefix");
  const { prefix = "" } = options;
  checkOption("r2Source: prefix", prefix, typeof prefix === "string", 'the start of a key, such as "public/"');
  const bucketOf = bindingFinder<R2Bucket>("r2Source", binding, "head", "[[r2_buckets]]");
  const base = prefix === "" || prefix.endsWith("/") ? prefix : `${prefix}/`;
  const keyOf = (path: string): string | undefined => {
    const key = base + path.slice(1);
    return byteLength(key) <= MAX_KEY_BYTES ? key : undefined;
  };
  return {
    async find(path, env) {
      const bucket = bucketOf(env);
      const key = keyOf(path);
      const object = key && (await bucket.head(key));
      // R2 takes the Unicode forms of a key for the same, and a guard does not.
      if (!object || object.key !== key) return undefined;
      return {
        size: object.size,
        etag: object.httpEtag,
        modified: object.uploaded,
        headers: storedHeaders(object),
        maxRanges: MAX_RANGES,
        read: (start, end) => read(bucket, object, start, end),
      };
    },
    async list(path, env) {
      const bucket = bucketOf(env);
      const folder = keyOf(path);
      if (folder === undefined) return undefined;
      const pageAt = (cursor?: string): Promise<R2Page> => bucket.list({ prefix: folder, delimiter: "/", cursor });
      const first = await pageAt();
      const exists = path === "/" || first.truncated || !entriesOf(folder, first).next().done;
      return exists ? allEntries(folder, first, pageAt) : undefined;
    },
  };
}

function storedHeaders({ httpMetadata = {} }: R2Object): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [field, name] of Object.entries(STORED_HEADERS)) {
    const value = httpMetadata[field as keyof typeof STORED_HEADERS];
    if (value) headers[name] = value;
  }
  return headers;
}

function read(bucket: R2Bucket, found: R2Object, start: number, end: number): Exclude<Body, string> {
  return lazyNativeBody(end - start, async () => {
    const range = { offset: start, length: end - start };
    const object = await bucket.get(found.key, { range, onlyIf: { etagMatches: found.etag } });
    if (!object?.body) throw new Error(`r2Source: ${found.key} changed while it was being sent`);
    return object.body;
  });
}

function* entriesOf(folder: string, { delimitedPrefixes, objects }: R2Page): Generator<FolderEntry> {
  for (const key of delimitedPrefixes) {
    if (key.startsWith(folder)) yield { kind: "folder", name: key.slice(folder.length, -1) };
  }
  for (const { key, size, uploaded } of objects) {
    if (key.startsWith(folder)) yield { kind: "file", name: key.slice(folder.length), size, modified: uploaded };
  }
}

async function* allEntries(
  folder: string,
  first: R2Page,
  pageAt: (cursor?: string) => Promise<R2Page>,
): AsyncGenerator<FolderEntry> {
  for (let page = first; ; page = await pageAt(page.cursor)) {
    yield* entriesOf(folder, page);
    if (!page.truncated) return;
  }
}
