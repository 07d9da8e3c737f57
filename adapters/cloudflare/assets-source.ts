import { encodeName } from "../../src/middleware/files/names.ts";
import type { FileSource } from "../../src/middleware/files/source.ts";
import { bodyChunks, lazyNativeBody } from "../../src/protocol/body-tools.ts";
import { bindingFinder } from "./binding.ts";

interface Assets {
  fetch(url: string, init: RequestInit): Promise<Response>;
}

/** Where the binding serves a file, and the hash of its content. */
interface Asset {
  url: string;
  etag: string;
}

/** The binding reads only the path of a URL. */
const ORIGIN = "https://assets.invalid";
/** Only a single-page `not_found_handling` answers this with 200. */
const NO_SUCH_ASSET = "/.edge-rack/no-such-asset.html";
const HTML_NAME = /\.s?html?$/i;
const MAX_KNOWN_ASSETS = 10_000;
/** The binding ignores `Range`, so each range is read from the start of the file. */
const MAX_RANGES = 8;

/**
 * A Worker's static assets. Set `run_worker_first`, or Cloudflare serves them ahead of every middleware. Leave
 * `html_handling` at its default, or set it to `none`. Assets can't be listed.
 *
 * @example builder.use(serveStatic, { urls: ["/"], index: "index.html", source: assetsSource("ASSETS") })
 */
export function assetsSource(binding = "ASSETS"): FileSource {
  const assetsOf = bindingFinder<Assets>("assetsSource", binding, "fetch", "[assets]");
  const known = new Map<string, { etag: string; size: number; modified: Date }>();
  return {
    async find(path, env) {
      const assets = assetsOf(env);
      const asset = await locate(assets, path.split("/").map(encodeName).join("/"));
      if (!asset) return undefined;
      let facts = known.get(path);
      if (facts?.etag !== asset.etag) {
        // The binding gives no date. The first sight of this version is never earlier than its deployment.
        facts = { etag: asset.etag, size: await measure(assets, asset), modified: new Date() };
        if (known.size >= MAX_KNOWN_ASSETS) known.clear();
        known.set(path, facts);
      }
      const { size } = facts;
      const whole = async (): Promise<ReadableStream> => (await download(assets, asset)).body as ReadableStream;
      return {
        ...facts,
        maxRanges: MAX_RANGES,
        read: (start, end) =>
          size && end - start === size ? lazyNativeBody(size, whole) : read(assets, asset, start, end),
      };
    },
  };
}

function ask(assets: Assets, method: string, url: string): Promise<Response> {
  return assets.fetch(ORIGIN + url, { method, redirect: "manual", headers: { "accept-encoding": "identity" } });
}

/**
 * Finds the file of exactly this name. The binding also answers `/x` with `x.html`, redirects `/x.html` to `/x/` when
 * there is only `x/index.html`, and may answer anything with the home page; each would lead past a guard.
 */
async function locate(assets: Assets, path: string): Promise<Asset | undefined> {
  let url = path;
  let response = await ask(assets, "HEAD", url);
  if (response.status === 307 && path.endsWith(".html")) {
    url = path.replace(/(?<=\/)index\.html$|\.html$/, "");
    if (response.headers.get("location") !== url) return undefined;
    response = await ask(assets, "HEAD", url);
  }
  if (response.status >= 500) throw new Error(`assetsSource: the binding answered ${response.status} for ${url}`);
  const etag = response.headers.get("etag");
  if (response.status !== 200 || !etag) return undefined;
  if (url === path && path !== "/index.html" && response.headers.get("content-type")?.startsWith("text/html")) {
    if (!HTML_NAME.test(path)) return undefined;
    const fallback = await ask(assets, "HEAD", NO_SUCH_ASSET);
    if (fallback.status === 200 && fallback.headers.get("etag") === etag) return undefined;
  }
  return { url, etag };
}

async function download(assets: Assets, { url, etag }: Asset): Promise<Response> {
  const response = await ask(assets, "GET", url);
  if (response.status === 200 && response.headers.get("etag") === etag) return response;
  await response.body?.cancel();
  throw new Error(`assetsSource: ${url} changed while it was being sent`);
}

/** Where the binding gives no length, the bytes are counted, once for each version. */
async function measure(assets: Assets, asset: Asset): Promise<number> {
  const { headers, body } = await download(assets, asset);
  const declared = headers.get("content-length");
  if (declared !== null && !headers.has("content-encoding")) {
    await body?.cancel();
    return Number(declared);
  }
  let size = 0;
  for await (const bytes of bodyChunks(body ?? [])) size += bytes.length;
  return size;
}

async function* read(assets: Assets, asset: Asset, start: number, end: number): AsyncGenerator<Uint8Array> {
  let position = 0;
  for await (const bytes of bodyChunks((await download(assets, asset)).body ?? [])) {
    if (position + bytes.length > start) yield bytes.subarray(Math.max(start - position, 0), end - position);
    position += bytes.length;
    if (position >= end) return;
  }
}
