/**
 * A stream that calls `next` only when it is read itself, and ends at `undefined`. `start` is for a host that may have
 * to break the stream.
 */
export function lazyStream(
  next: () => Promise<Uint8Array | undefined>,
  cancel?: () => void | Promise<void>,
  start?: (controller: ReadableStreamDefaultController) => void,
  expectedLength?: number,
): ReadableStream<Uint8Array> {
  let cancelled = false;
  return new ReadableStream(
    {
      start,
      // workerd takes a body's length from its stream, not from a header, and R2 stores nothing without one.
      expectedLength,
      async pull(controller) {
        const bytes = await next();
        if (cancelled) return;
        if (bytes) controller.enqueue(bytes);
        else controller.close();
      },
      cancel() {
        cancelled = true;
        return cancel?.();
      },
    } as UnderlyingDefaultSource,
    { highWaterMark: 0 },
  );
}
