import { after } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App, BodyExtras } from "../protocol/types.ts";

const VARIATIONS = ["x-accel-redirect", "x-sendfile", "x-lighttpd-send-file"] as const;

/** Options of `sendfile`. */
export interface SendfileOptions {
  /** The header that the web server reads: nginx's, Apache's and lighttpd's, or old lighttpd's. Default: `x-accel-redirect`. */
  variation?: (typeof VARIATIONS)[number];
  /** From a folder, by its absolute path, to nginx's internal location for it. The first match wins. `x-accel-redirect` needs one. */
  mappings?: Readonly<Record<string, string>>;
}

/** Servers differ on whether they decode `%`, and a header can't carry a control character or a trailing space. */
const UNSAFE_AS_PATH = /[%\p{Cc}]| $/u;
const ABSOLUTE = /^(?:\/|[a-z]:[/\\])/i;
const STEPS_UP = /(?:^|\/)\.\.(?:\/|$)/;

/**
 * Leaves the sending of a local file to the web server in front. A body names its file with `toPath()`, as those of
 * `fsSource` do. Nothing in the request can switch this on or steer it.
 *
 * @example builder.use(sendfile, { variation: "x-accel-redirect", mappings: { "/var/www/": "/internal/" } })
 */
export function sendfile(app: App, options: SendfileOptions): App {
  checkApp("sendfile", app);
  checkOptionNames("sendfile", options, "variation", "mappings");
  const { variation = "x-accel-redirect", mappings } = options;
  checkOption("sendfile: variation", variation, VARIATIONS.includes(variation), `one of ${VARIATIONS.join(", ")}`);
  const forNginx = variation === "x-accel-redirect";
  checkOption(
    "sendfile: mappings",
    mappings,
    forNginx || !mappings,
    `left out, since ${variation} takes a file's path`,
  );
  const locate = forNginx ? internalUrls(mappings) : (path: string) => (isPlainPath(path) ? path : undefined);

  return (env) =>
    after(app(env), (response) => {
      const [status, headers, body] = response;
      // The server answers with a status of its own, and nginx drops content-encoding.
      if (status !== 200 || (forNginx && headers["content-encoding"])) return response;
      const path = (body as BodyExtras).toPath?.();
      const location = path && locate(path);
      if (!location) return response;
      headers[variation] = location;
      headers["content-length"] = "0";
      discardBody(env, body);
      return [status, headers, []];
    });
}

function isPlainPath(path: string): boolean {
  return ABSOLUTE.test(path) && !UNSAFE_AS_PATH.test(path);
}

function internalUrls(mappings: SendfileOptions["mappings"]): (path: string) => string | undefined {
  const withSlash = (path: string): string => (path.endsWith("/") ? path : `${path}/`);
  const pairs = Object.entries(mappings ?? {});
  const valid = pairs.length > 0 && pairs.every(([folder, location]) => ABSOLUTE.test(folder) && location?.[0] === "/");
  const wanted = `a table from absolute folders to nginx's locations, such as { "/var/www/": "/internal/" }`;
  checkOption("sendfile: mappings", mappings, valid, wanted);
  const prefixes = pairs.map(([folder, location]) => [withSlash(folder), withSlash(location)] as const);
  return (path) => {
    const [folder, location] = prefixes.find(([prefix]) => path.startsWith(prefix)) ?? [];
    if (!folder || STEPS_UP.test(path)) return undefined;
    return location + path.slice(folder.length).split("/").map(encodeURIComponent).join("/");
  };
}
