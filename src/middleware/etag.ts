import { bytesToHex } from "@noble/hashes/utils.js";
import { chain, givingOwn, owning } from "../protocol/app.ts";
import { bufferedBody } from "../protocol/body.ts";
import { toBytes } from "../protocol/bytes.ts";
import { codedOf } from "../protocol/coded.ts";
import { checkApp, checkHeaderOption, checkOptionNames } from "../protocol/options.ts";
import { builtin } from "../protocol/runtime.ts";
import type { App, Chunk, MaybePromise } from "../protocol/types.ts";

/** Options of `etag`. */
export interface EtagOptions {
  /** `cache-control` for a response that gets a tag here, or `false`. Default: `max-age=0, private, must-revalidate`. */
  cacheControl?: string | false;
  /** `cache-control` for every other response. Default: `false`, for none. */
  noCacheControl?: string | false;
}

/**
 * Tags a 200 or 201 whose body is in memory with a weak `etag`, the same one as Rack's. Live bodies, and responses that
 * have an `etag` or `last-modified`, get none. The app's own `cache-control` is kept.
 *
 * @example builder.use(conditionalGet).use(etag)
 */
export function etag(app: App, options: EtagOptions = {}): App {
  checkApp("etag", app);
  checkOptionNames("etag", options, "cacheControl", "noCacheControl");
  const { cacheControl = "max-age=0, private, must-revalidate", noCacheControl = false } = options;
  if (cacheControl !== false) checkHeaderOption("etag: cacheControl", cacheControl);
  if (noCacheControl !== false) checkHeaderOption("etag: noCacheControl", noCacheControl);
  const sha256 = nativeSha256() ?? webSha256;
  const inner = owning(app);

  return givingOwn((env) =>
    chain(inner(env), (response) => {
      const [status, headers, body] = response;
      const taggable = status === 200 || status === 201;
      const validated = headers.etag !== undefined || headers["last-modified"] !== undefined;
      const content = taggable && !validated ? (bufferedBody(body) ?? codedOf(body)?.held) : undefined;
      if (!content?.length) {
        if (noCacheControl && status >= 200) headers["cache-control"] ??= noCacheControl;
        return response;
      }
      return chain(sha256(content), (hex) => {
        headers.etag = `W/"${hex.slice(0, 32)}"`;
        if (cacheControl) headers["cache-control"] ??= cacheControl;
        return response;
      });
    }),
  );
}

function nativeSha256(): ((content: Chunk) => MaybePromise<string>) | undefined {
  const hash = builtin<Partial<typeof import("node:crypto")>>("node:crypto")?.hash;
  return hash && ((content) => hash("sha256", content, "hex"));
}

async function webSha256(content: Chunk): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", toBytes(content) as Uint8Array<ArrayBuffer>);
  return bytesToHex(new Uint8Array(digest));
}
