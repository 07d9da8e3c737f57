import { ensure } from "./app.ts";
import { byteLength, concatBytes, toBytes } from "./bytes.ts";
import { inBackground } from "./errors.ts";
import { streamLength } from "./native.ts";
import type { Body, BodyExtras, Chunk, Env, MaybePromise } from "./types.ts";

interface NodeStream {
  destroy(): void;
  on(event: "error", listener: () => void): void;
}

/**
 * The whole content of a body that is already in memory (a string, bytes or an array), else `undefined`.
 * It does not close the body.
 *
 * @example const content = bufferedBody(body); if (content !== undefined) headers.etag = hash(content);
 */
export function bufferedBody(body: Body): Chunk | undefined {
  if (typeof body === "string") return body;
  // The content is often used as a body in its turn, and must not bring `close` along to be run again.
  if (body instanceof Uint8Array) return (body as BodyExtras).close ? body.subarray() : body;
  if (!Array.isArray(body)) return undefined;
  if (body.length === 1 && typeof body[0] === "string") return body[0];
  return body.every((chunk) => typeof chunk === "string") ? body.join("") : concatBytes(body.map(toBytes));
}

/** A body's size in bytes, where that is known without reading it. */
export function bodySize(body: Body): number | undefined {
  if (body instanceof Blob) return body.size;
  const declared = (body as BodyExtras).byteLength ?? streamLength(body);
  if (declared !== undefined) return declared;
  const content = bufferedBody(body);
  return content === undefined ? undefined : byteLength(content);
}

/**
 * Closes a body that will not be read: stops its stream or generator, and calls its `close()`.
 *
 * @example await closeBody(body); return [304, headers, []];
 */
export function closeBody(body: Body): MaybePromise<void> {
  const source = body as Partial<ReadableStream & Generator & NodeStream> | undefined;
  return stopThenClose(body, () => {
    if (source?.cancel) return source.locked ? undefined : source.cancel();
    // A Node stream that fails unheard, as one of a missing file does, ends the process.
    source?.on?.("error", () => {});
    return source?.destroy ? source.destroy() : source?.return?.(undefined);
  });
}

/**
 * `close()` does not wait for `stop`: a generator can't return until its pending `await` settles, and `close()` is
 * often what settles it.
 */
export function stopThenClose(body: Body, stop: () => unknown): MaybePromise<void> {
  let closing: unknown;
  ensure(
    () => {
      // A stream that has failed rejects its cancellation with the error that its reader already got.
      (stop() as Promise<unknown> | undefined)?.catch?.(() => {});
    },
    () => {
      closing = (body as BodyExtras | undefined)?.close?.();
    },
  );
  return closing instanceof Promise ? closing.then(() => {}) : undefined;
}

/** Closes a body that a layer replaces, without waiting. A failure is logged. */
export function discardBody(env: Env, body: Body): void {
  inBackground(env, () => closeBody(body));
}
