// What the stores that several processes share have in common: their options, their keys and their deadline.
import { checkOption, checkOptionNames, checkSecondsOption } from "../protocol/options.ts";

/** Options of the stores that several processes share. */
export interface SharedStoreOptions {
  /** Starts every key, to keep apps on one server or namespace apart. Default: `edge-rack:`. */
  prefix?: string;
  /** An operation that takes longer fails, as if the store were down. Default: 5. */
  timeoutSeconds?: number;
}

/** How long a store may take before it counts as down. */
export const STORE_TIMEOUT_SECONDS = 5;
/** Keeps a key within the 512 bytes that KV allows, whatever the characters. */
const MAX_PREFIX_LENGTH = 100;

export function sharedStoreOptions(owner: string, options: SharedStoreOptions): Required<SharedStoreOptions> {
  checkOptionNames(owner, options, "prefix", "timeoutSeconds");
  const { prefix = "edge-rack:", timeoutSeconds = STORE_TIMEOUT_SECONDS } = options;
  const fits = typeof prefix === "string" && prefix.length <= MAX_PREFIX_LENGTH;
  checkOption(`${owner}: prefix`, prefix, fits, `a string of up to ${MAX_PREFIX_LENGTH} characters`);
  checkSecondsOption(`${owner}: timeoutSeconds`, timeoutSeconds);
  return { prefix, timeoutSeconds };
}

/**
 * The name under which a shared store keeps something. Deployed data outlives releases: a change here, or to what is
 * kept under these names, needs a new version and a reader for `v1`. docs/stores.md describes the layout.
 */
export function storageKey(prefix: string, kind: "session" | "destroyed" | "count" | "cache", id: string): string {
  return `${prefix}v1:${kind}:${id}`;
}

/** Rejects when `work` is late. The work is not stopped, so a late write may still land. */
export function withDeadline<T>(work: PromiseLike<T>, seconds: number, owner: string): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`${owner} did not answer within ${seconds} s`)), seconds * 1000);
    Promise.resolve(work)
      .then(resolve, reject)
      .then(() => clearTimeout(timer));
  });
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
