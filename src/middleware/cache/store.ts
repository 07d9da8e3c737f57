import type { MaybePromise } from "../../protocol/types.ts";

/** One stored response. It is plain data, and nobody changes it once it is made. */
export interface CacheEntry {
  status: number;
  headers: Readonly<Record<string, string>>;
  body: Uint8Array;
  /** The names of the request headers that choose among the URL's responses, joined by commas. */
  vary: string;
  /** Tells this response from the URL's others. */
  variant: string;
  tags: readonly string[];
  /** Which requests it may answer: all, those without `authorization`, or those without any credentials. */
  audience: "all" | "unauthorized" | "anonymous";
  /** When its age was 0, in milliseconds since 1970. */
  born: number;
  /** For how many seconds from then it is fresh. */
  lifetime: number;
  /** For how many seconds more it may be sent: while it is refreshed, when the app fails, and when the origin is away. */
  grace: { refreshing: number; failing: number; unreachable: number };
  /** When the store should forget it, in milliseconds since 1970. */
  expires: number;
}

/** What a store knows about one request. */
export interface CacheLookup {
  /** The `vary` of the URL's newest entry, if it has one. */
  vary?: string | undefined;
  entry?: CacheEntry | undefined;
  /** This moment by the store's own clock, which `put` compares with the moments of purges. */
  mark: number;
}

/** Where `cache` keeps its responses. Your code calls `purge` and `purgeTag`; the rest is for the middleware. */
export interface CacheStore {
  /** Forgets every response for a URL, given in full as visitors ask for it: `https://example.com/news?page=2`. */
  purge(url: string | URL): MaybePromise<void>;
  /** Forgets every response that had this tag in its `cache-tag` or `surrogate-key` header. */
  purgeTag(tag: string): MaybePromise<void>;
  /** Finds the entry whose `variant` is what `variantFor` makes of the URL's `vary`. */
  get(url: string, variantFor: (vary: string) => string): MaybePromise<CacheLookup>;
  /**
   * Keeps an entry, unless its URL or one of its tags was purged after `mark`. It replaces the URL's entry of the same
   * `variant`, and all of another `vary`.
   */
  put(url: string, entry: CacheEntry, mark: number): MaybePromise<void>;
  /** Forgets one entry. */
  delete(url: string, variant: string): MaybePromise<void>;
}

/** The most entries for one URL. */
export const MAX_VARIANTS = 32;

/** A response that takes longer to arrive is not stored, so a store need not remember a purge for longer. */
export const MAX_FETCH_MS = 600_000;

/** A tag, as `purgeTag` was given it. */
export function checkedTag(tag: string): string {
  if (typeof tag === "string" && /^[^\s,]+$/.test(tag)) return tag;
  throw new TypeError(`purgeTag takes one tag, with no space or comma, not ${JSON.stringify(tag)}`);
}

/** The version of the entries and keys that shared stores hold. Those of another version are misses. */
export const FORMAT = 1;

/** All of an entry but its body, as text for a shared store. */
export function encodeHead({ body, ...head }: CacheEntry): string {
  return JSON.stringify({ format: FORMAT, length: body.length, ...head });
}

/** The reverse of `encodeHead`. What is damaged, expired or of another version is `undefined`. */
export function decodeEntry(text: string, body: Uint8Array): CacheEntry | undefined {
  try {
    const { format, length, ...head } = JSON.parse(text);
    const entry: CacheEntry = { ...head, body };
    const { status, born, lifetime, grace, headers, tags } = entry;
    const whole =
      [status, born, lifetime, grace.refreshing, grace.failing, grace.unreachable].every(Number.isFinite) &&
      [entry.vary, entry.variant, entry.audience, ...tags, ...Object.values(headers)].every(isText);
    return format === FORMAT && length === body.length && whole && entry.expires > Date.now() ? entry : undefined;
  } catch {
    return undefined;
  }
}

function isText(value: unknown): boolean {
  return typeof value === "string";
}
