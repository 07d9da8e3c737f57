import { isPromise } from "./app.ts";
import type { ChunkSource } from "./bytes-reader.ts";
import { BodyClosed } from "./errors.ts";
import type { BodyStream, Chunk, StreamingBody } from "./types.ts";

/** How far a producer that does not await its writes may run ahead of the client. */
const MAX_QUEUED_MB = 64;

interface Write {
  chunk: Chunk;
  resolve(): void;
  reject(error: unknown): void;
}

/** Turns a body that pushes chunks into a source that is pulled. A write settles when its chunk is taken. */
export function runStreamingBody(body: StreamingBody): ChunkSource {
  const over = new AbortController();
  const queue: (Write | undefined)[] = [];
  let head = 0;
  let queued = 0;
  let closed = false;
  let failure: { error: unknown } | undefined;
  let wake: (() => void) | undefined;

  const close = (): void => {
    closed = true;
    wake?.();
  };
  const fail = (error: unknown): void => {
    if (!over.signal.aborted) failure ??= { error };
    close();
  };
  const stream: BodyStream = {
    write(chunk) {
      const taken = new Promise<void>((resolve, reject) => {
        if (queued > MAX_QUEUED_MB * 2 ** 20) {
          fail(new RangeError(`over ${MAX_QUEUED_MB} MB is waiting for the client: await stream.write()`));
        }
        if (closed) throw new BodyClosed("the response is over: it was closed, or the client left");
        queued += chunk.length;
        queue.push({ chunk, resolve, reject });
        wake?.();
      });
      // A client that leaves must not become an unhandled rejection in a producer that doesn't await.
      taken.catch(() => {});
      return taken;
    },
    close,
    get closed() {
      return closed;
    },
    signal: over.signal,
  };

  const result = body(stream);
  if (isPromise(result)) result.then(close, fail);
  // A generator function would never write or close, and the client would wait for ever.
  else if ((result as Partial<Generator> | undefined)?.next) {
    fail(new TypeError("the body is a generator function; call it"));
  }

  return {
    async next() {
      while (head === queue.length && !closed) await new Promise<void>((resolve) => (wake = resolve));
      const write = queue[head];
      if (!write) {
        if (failure) throw failure.error;
        return { done: true };
      }
      queue[head++] = undefined;
      if (head === queue.length) head = queue.length = 0;
      queued -= write.chunk.length;
      write.resolve();
      return { value: write.chunk };
    },
    return() {
      const reason = new BodyClosed("the client left");
      close();
      over.abort(reason);
      for (const write of queue.splice(0)) write?.reject(reason);
      head = 0;
    },
  };
}
