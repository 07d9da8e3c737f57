import { type FSWatcher, statSync, watch } from "node:fs";
import { dirname, relative } from "node:path";
import { sourcesOf } from "../config/sources.ts";
import { devVarsPath } from "../dev-vars.ts";
import type { Child, Outcome } from "./child.ts";

/** An editor's save is several writes. */
const SETTLE_MS = 50;
/** How long the old server's requests may hold up a reload. */
const RELOAD_GRACE_MS = 2000;

/**
 * Keeps a child running on the current sources. It does not use the runtimes' `--watch` flags: they refuse or answer
 * stale while they restart, Node's loses a file that an editor replaces, and Deno's and Bun's miss some imports.
 */
export class Reloader {
  readonly #config: string;
  readonly #start: () => Child;
  #versions = new Map<string, string>();
  #watchers: FSWatcher[] = [];
  #timer: NodeJS.Timeout | undefined;
  #child: Promise<Child> | undefined;
  #crashed = false;
  #stopped = false;

  constructor(config: string, start: () => Child) {
    this.#config = config;
    this.#start = start;
  }

  /** The server for the sources as they are now. Each request asks, so none depends on how soon a watcher fires. */
  async current(): Promise<Outcome> {
    this.#refresh();
    const child = this.#child as Promise<Child>;
    const outcome = await (await child).started;
    return child === this.#child ? outcome : this.current();
  }

  async stop(milliseconds: number): Promise<void> {
    this.#stopped = true;
    this.#watch([]);
    await (await this.#child)?.stop(milliseconds);
  }

  #changed(): string | undefined {
    return [...this.#versions].find(([path, version]) => versionOf(path) !== version)?.[0];
  }

  #refresh(): void {
    if (this.#stopped) return;
    const changed = this.#changed();
    if (this.#child && !changed && !this.#crashed) return;
    if (changed) console.error(`rackup: ${relative(".", changed)} changed; reloading`);
    this.#crashed = false;
    const sources = [...sourcesOf(this.#config), devVarsPath(dirname(this.#config))];
    this.#versions = new Map(sources.map((path) => [path, versionOf(path)]));
    this.#watch(sources);
    // The old one ends first, since an app may hold a lock or a port of its own.
    const next = Promise.resolve(this.#child)
      .then((old) => old?.stop(RELOAD_GRACE_MS))
      .then(this.#start);
    this.#child = next;
    next.then(async (child) => {
      await child.ended;
      // Whether it crashed or never started, the cure may lie outside the sources: an install, a database.
      if (this.#child === next) this.#crashed = true;
    });
  }

  /** Watching folders, not files, outlasts a save that replaces the file. */
  #watch(sources: string[]): void {
    for (const watcher of this.#watchers) watcher.close();
    const onChange = (): void => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#changed() && this.#refresh(), SETTLE_MS);
    };
    this.#watchers = [...new Set(sources.map((path) => dirname(path)))].flatMap((folder) => {
      try {
        return [watch(folder, onChange).on("error", () => {})];
      } catch {
        // The folder is absent, or the system is out of watches. The next request still sees the change.
        return [];
      }
    });
  }
}

function versionOf(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isFile() ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : "absent";
  } catch {
    return "absent";
  }
}
