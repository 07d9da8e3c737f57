// A runtime sends a stream of its own making without running JavaScript for each chunk. A body offers such content
// under the key NATIVE. A layer that reads or rebuilds the body hides the offer, and so sees every byte as usual.
import { onWorkers } from "./runtime.ts";
import type { Body } from "./types.ts";

export const NATIVE: unique symbol = /* @__PURE__ */ Symbol();

/** What is sent in place of reading a body. */
export type Native = ReadableStream | Promise<ReadableStream> | Uint8Array;

/**
 * How the content would be sent. A runtime does not say when it has sent a stream that it was `given`, so bytes that
 * are `held` in memory are asked for apart. On Workers a stream can also be `piped`, whose end is heard, but only if it
 * comes from I/O: piping a transform's output hangs there.
 */
export type Sending = "given" | "held" | "piped";

export interface OffersNative {
  [NATIVE]?(sending: Sending): Native | undefined;
}

/** workerd has no public way to ask for a stream's length. This is the getter that its console uses. */
const LENGTH = /* @__PURE__ */ (() =>
  onWorkers && Object.getOwnPropertySymbols(ReadableStream.prototype).find((key) => key.description === "length"))();

/** How many bytes an unread stream will give, where the runtime knows, as for an upload or an R2 object. */
export function streamLength(stream: unknown): number | undefined {
  const length = LENGTH && (stream as Record<symbol, bigint | undefined> | null)?.[LENGTH];
  return typeof length === "bigint" ? Number(length) : undefined;
}

/** What a body offers, while none of it has been read. */
export function nativeOf(body: Body, sending: Sending): Native | undefined {
  const offered = (body as OffersNative)[NATIVE]?.(sending);
  if (offered || sending !== "given" || streamLength(body) === undefined) return offered;
  try {
    // This refuses a stream that the app has begun to read.
    return new Response(body as ReadableStream).body ?? undefined;
  } catch {
    return undefined;
  }
}

/** Marks the unread body of a `fetch()` result. */
export function nativeBody(stream: ReadableStream<Uint8Array>): Body {
  return Object.assign(stream, { [NATIVE]: () => stream });
}
