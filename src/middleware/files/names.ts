import { chain } from "../../protocol/app.ts";
import { isAscii } from "../../protocol/bytes.ts";
import { checkOption } from "../../protocol/options.ts";
import { nextSegment, pathSegments } from "../../protocol/path.ts";
import type { Env, MaybePromise } from "../../protocol/types.ts";

const NOT_A_NAME = /^\.{0,2}$|[/\\\0]/;

/** Whether a decoded segment is one step down, whatever the source. `admin%2Fx` is one segment, and so no file's name. */
export function isName(name: string): boolean {
  return !NOT_A_NAME.test(name);
}

export function isServable(name: string, dotfiles: boolean): boolean {
  return isName(name) && (dotfiles || name[0] !== "." || name === ".well-known");
}

/** A request's segments in the Unicode form that they were sent in, since a source may hold a name in each. */
export function requestedNames({ PATH_INFO }: Env): string[] {
  const names: string[] = [];
  for (let next = nextSegment(PATH_INFO, 0); next; next = nextSegment(PATH_INFO, next.end)) names.push(next.text);
  return names;
}

/**
 * Looks up a path as it was sent, and then with its accents as macOS saves them: `é` as `e` and a mark (NFD), where a
 * keyboard types one character (NFC). `map` takes the two as equal, so a guard covers both. Nothing is ever composed,
 * so even a guard that compares the raw path with a typed name has no second spelling to miss.
 */
export function inAnyForm<T>(
  path: string,
  lookUp: (path: string) => MaybePromise<T | undefined>,
): MaybePromise<T | undefined> {
  if (isAscii(path)) return lookUp(path);
  const attempt = ([first, ...rest]: string[]): MaybePromise<T | undefined> =>
    first === undefined ? undefined : chain(lookUp(first), (found) => found ?? attempt(rest));
  return attempt([...new Set(formsOf(path))]);
}

/** A file often comes from another machine than its folders, so the last accented name varies apart from the rest. */
function formsOf(path: string): string[] {
  const decomposed = (name: string) => (name === name.normalize("NFC") ? name.normalize("NFD") : name);
  const forms = (names: string[]) => [names.join("/"), names.map(decomposed).join("/")];
  const names = path.split("/");
  const last = names.findLastIndex((name) => !isAscii(name));
  return forms(names.slice(0, last)).flatMap((folder) => forms(names.slice(last)).map((rest) => `${folder}/${rest}`));
}

/** The source's path for a request's segments, or `undefined` if they may name nothing. */
export function sourcePath(names: readonly string[], dotfiles: boolean): string | undefined {
  let path = "";
  for (const name of names) {
    if (!isServable(name, dotfiles)) return undefined;
    path += `/${name}`;
  }
  return path;
}

/** The source's path for a file that an option names. It is plain text, not percent-encoded. */
export function configuredPath(option: string, given: string): string {
  const path = typeof given === "string" && sourcePath(given.replace(/^\//, "").split("/"), true);
  checkOption(option, given, Boolean(path), 'a file inside the source, such as "docs/index.html"');
  return path as string;
}

/** Whether `names` are the folder's own, or those of something inside it. The folder's come from `pathSegments`. */
export function isUnder(folder: readonly string[], names: readonly string[]): boolean {
  return folder.every((name, index) => names[index]?.normalize() === name);
}

export function encodeName(name: string): string {
  return encodeURIComponent(name.toWellFormed());
}

/** The URL of a folder of the mounted app. It is built from segments, so it can't start with `//` and name a host. */
export function folderUrl(env: Env, names: readonly string[]): string {
  return `/${[...pathSegments(env.SCRIPT_NAME), ...names].map((name) => `${encodeName(name)}/`).join("")}`;
}
