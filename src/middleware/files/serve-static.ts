import { bestQMatch, qValues } from "../../http/q-values.ts";
import { after, chain, plainText } from "../../protocol/app.ts";
import { discardBody } from "../../protocol/body.ts";
import { addVary } from "../../protocol/headers.ts";
import { checkApp, checkBooleanOption, checkOption } from "../../protocol/options.ts";
import { pathSegments } from "../../protocol/path.ts";
import { REFUSAL_KEY } from "../../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../../protocol/types.ts";
import { rankEncodings } from "../shared/accept-encoding.ts";
import { orDiscard } from "../shared/held-body.ts";
import { fileResponse, isAllowed, methodNotAllowed, noSuchFile } from "./file-response.ts";
import { checkTableOption, type FilesOptions, fileSettings } from "./files.ts";
import { compileRules, type HeaderRule } from "./header-rules.ts";
import { configuredPath, folderUrl, isUnder, requestedNames, sourcePath } from "./names.ts";
import type { FileSource, SourceFile } from "./source.ts";

/** Options of `serveStatic`. */
export interface ServeStaticOptions extends FilesOptions {
  /** Prefixes to serve, by whole segments, or a table from a URL to its file. Default: `["/favicon.ico"]`. */
  urls?: readonly string[] | Readonly<Record<string, string>>;
  /** The file that stands for its folder, such as `index.html`. Default: none. */
  index?: string;
  /** Headers for some of the files. Later rules win. Default: none. */
  headerRules?: readonly HeaderRule[];
  /** Send `x.br`, `x.zst` or `x.gz` for `x` to a client that takes it. A list sets which, best first. Default: `false`. */
  precompressed?: boolean | readonly PrecompressedEncoding[];
  /** Pass to the app what would be a 404 or a 405. Default: `false`. */
  cascade?: boolean;
  /** The file for pages that don't exist, as a single-page app needs. With `cascade`, the app goes first. Default: none. */
  fallback?: string;
}

const OWN_OPTIONS = ["urls", "index", "headerRules", "precompressed", "cascade", "fallback"] as const;

/**
 * Serves files under some URLs, and passes other requests to the app.
 *
 * @example builder.use(serveStatic, { urls: ["/css", "/images"], source: fsSource("public") })
 */
export function serveStatic(app: App, options: ServeStaticOptions): App {
  checkApp("serveStatic", app);
  const { source, dotfiles, headersOf } = fileSettings("serveStatic", options, ...OWN_OPTIONS);
  const { urls = ["/favicon.ico"], headerRules = [], precompressed = false, cascade = false } = options;
  checkBooleanOption("serveStatic: cascade", cascade);
  const matchUrl = compileUrls(urls);
  const applyRules = compileRules(headerRules);
  const encodings = offeredEncodings(precompressed);
  const index = options.index === undefined ? undefined : configuredPath("serveStatic: index", options.index);
  const fallback =
    options.fallback === undefined ? undefined : configuredPath("serveStatic: fallback", options.fallback);

  function serve(env: Env, path: string, otherwise: () => MaybePromise<Triple>): MaybePromise<Triple> {
    const negotiates = encodings.length > 0;
    return chain(negotiates ? findBestCopy(source, path, env, encodings) : source.find(path, env), (file) => {
      if (!file) return otherwise();
      const headers = headersOf(file, path);
      applyRules(path, headers);
      if (negotiates) addVary(headers, "accept-encoding");
      return fileResponse(env, file, headers);
    });
  }

  /** An index's relative links work only behind a slash. */
  function addSlash(env: Env, names: string[], indexPath: string): MaybePromise<Triple> {
    return chain(source.find(indexPath, env), (file) => {
      if (!file) return miss(env, names);
      const location = folderUrl(env, names) + (env.QUERY_STRING && `?${env.QUERY_STRING}`);
      return plainText(301, `Moved to ${location}\n`, { location });
    });
  }

  function miss(env: Env, names: string[]): MaybePromise<Triple> {
    const response = cascade ? app(env) : noSuchFile(env);
    if (!fallback || env.REQUEST_METHOD === "OPTIONS") return response;
    return after(response, (missing) => {
      if (missing[0] !== 404) return missing;
      const answer = orDiscard(env, missing[2], () =>
        wantsPage(env, names, missing) ? serve(env, fallback, () => missing) : missing,
      );
      return chain(answer, (sent) => {
        if (sent !== missing) {
          discardBody(env, missing[2]);
          if (sent[0] < 400) env[REFUSAL_KEY] = undefined;
        }
        addVary(sent[1], "accept");
        return sent;
      });
    });
  }

  return (env) => {
    const names = requestedNames(env);
    const match = matchUrl(names);
    if (!match) return app(env);
    if (!isAllowed(env.REQUEST_METHOD)) return cascade ? app(env) : methodNotAllowed(env);
    const missed = (): MaybePromise<Triple> => miss(env, names);
    if (match !== true) return serve(env, match, missed);
    const path = sourcePath(names, dotfiles);
    if (path === undefined) return missed();
    if (env.PATH_INFO.endsWith("/")) return index ? serve(env, path + index, missed) : missed();
    const asFolder = index ? () => addSlash(env, names, path + index) : missed;
    return path ? serve(env, path, asFolder) : asFolder();
  };
}

/**
 * A browser that navigates names `text/html`. A client that takes anything gets the page only for a path with no
 * extension that nothing has claimed, so that a missing script and an API's own 404 stay what they are.
 */
function wantsPage(env: Env, names: string[], [, headers]: Triple): boolean {
  const accept = env.HTTP_ACCEPT;
  if (!bestQMatch(accept, ["text/html"])) return false;
  if (qValues(accept).some(([type]) => type.toLowerCase() === "text/html")) return true;
  return headers["x-cascade"] === "pass" && !names.at(-1)?.includes(".");
}

/** For a request's segments: `true` under a listed prefix, the file that they are mapped to, or else `undefined`. */
type UrlMatcher = (names: readonly string[]) => true | string | undefined;

function segmentsOf(url: string): string[] {
  const valid = typeof url === "string" && /^(?:\/[^*]*)?$/.test(url);
  checkOption("serveStatic: one of urls", url, valid, 'a path such as "/css", with no wildcard');
  return pathSegments(url);
}

function compileUrls(urls: readonly string[] | Readonly<Record<string, string>>): UrlMatcher {
  if (Array.isArray(urls)) {
    const prefixes = urls.map(segmentsOf);
    return (names) => prefixes.some((prefix) => isUnder(prefix, names)) || undefined;
  }
  checkTableOption("serveStatic: urls", urls, '{ "/": "index.html" }, or a list such as ["/css"]');
  const routes = Object.entries(urls).map(([url, file]) => ({
    route: segmentsOf(url),
    path: configuredPath(`serveStatic: urls[${JSON.stringify(url)}]`, file),
  }));
  return (names) => routes.find(({ route }) => route.length === names.length && isUnder(route, names))?.path;
}

const EXTENSIONS = { br: ".br", zstd: ".zst", gzip: ".gz" };

/** An encoding in which `serveStatic` looks for a compressed copy of a file. */
export type PrecompressedEncoding = "br" | "zstd" | "gzip";

function offeredEncodings(option: boolean | readonly PrecompressedEncoding[]): readonly PrecompressedEncoding[] {
  if (typeof option === "boolean") return option ? ["br", "zstd", "gzip"] : [];
  const valid = Array.isArray(option) && option.every((encoding) => Object.hasOwn(EXTENSIONS, encoding));
  checkOption("serveStatic: precompressed", option, valid, 'true, false or a list of "br", "zstd" and "gzip"');
  return option;
}

/** The best compressed copy beside `path`, or else the file itself. */
function findBestCopy(
  source: FileSource,
  path: string,
  env: Env,
  offers: readonly PrecompressedEncoding[],
): MaybePromise<SourceFile | undefined> {
  const attempt = ([encoding, ...rest]: PrecompressedEncoding[]): MaybePromise<SourceFile | undefined> => {
    if (!encoding) return source.find(path, env);
    return chain(source.find(path + EXTENSIONS[encoding], env), (copy) =>
      copy ? encoded(copy, encoding) : attempt(rest),
    );
  };
  return attempt(rankEncodings(env.HTTP_ACCEPT_ENCODING ?? "", offers).ranked);
}

/** What is stored with a copy, such as `application/gzip`, describes the archive and not the content. */
function encoded(copy: SourceFile, encoding: string): SourceFile {
  const { size, etag, modified } = copy;
  return {
    size,
    // Copies that one build made can agree in size and time, and each encoding needs a tag of its own.
    etag: `${etag.slice(0, -1)}-${encoding}"`,
    modified,
    headers: { "content-encoding": encoding },
    read: (start, end) => copy.read(start, end),
  };
}
