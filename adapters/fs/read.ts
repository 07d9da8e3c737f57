import { closeSync, openSync, readSync } from "node:fs";
import { NATIVE, type Sending } from "../../src/protocol/native.ts";
import { onBun, onDeno } from "../../src/protocol/runtime.ts";
import type { Body } from "../../src/protocol/types.ts";
import type { Found } from "./root.ts";
import { isSameVersion, statusOf } from "./stat.ts";

declare const Bun: { file(path: string): Blob };
declare const Deno: {
  openSync(path: string): { seekSync(offset: number, from: number): unknown; close(): void; readable: ReadableStream };
  SeekMode: { Start: number };
};

/** Under the 128 KB from which malloc maps fresh pages for each buffer, which costs more than the read. */
const CHUNK = 120 * 1024;
/** Up to this size a range is read at once, which costs less than setting up a stream. */
export const SMALL = CHUNK;

/** A body for part of a file. It opens nothing that outlives this call until it is read. */
export function readRange(found: Found, start: number, end: number): Exclude<Body, string> {
  if (end - start <= SMALL) return readAtOnce(found, start, end);
  if (!onBun) {
    // Deno's stream of a file runs to its end.
    const own = (sending: Sending): ReadableStream | undefined =>
      onDeno && sending === "given" && end === found.stats.size ? denoStream(found, start) : undefined;
    return Object.assign(readInChunks(found, start, end), { byteLength: end - start, [NATIVE]: own });
  }
  checkVersion(found);
  // Bun sends such a Blob with sendfile(2).
  const blob = Bun.file(found.path);
  return end - start === found.stats.size ? blob : blob.slice(start, end);
}

function denoStream(found: Found, start: number): ReadableStream {
  const file = Deno.openSync(found.path);
  try {
    checkVersion(found);
    file.seekSync(start, Deno.SeekMode.Start);
    return file.readable;
  } catch (error) {
    file.close();
    throw error;
  }
}

function changed({ path }: Found): Error {
  return new Error(`fsSource: ${path} changed while it was being sent`);
}

/** The headers describe the file that was found. Another must not be sent under them, so ask once it is open. */
function checkVersion(found: Found): void {
  const now = statusOf(found.path);
  if (!now || !isSameVersion(found.stats, now)) throw changed(found);
}

function readExactly(found: Found, descriptor: number, start: number, end: number): Uint8Array {
  // Not zeroed, so it may be passed on only once it is full.
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(end - start).buffer, 0, end - start);
  for (let filled = 0; filled < bytes.length; ) {
    const count = readSync(descriptor, bytes, filled, bytes.length - filled, start + filled);
    if (count === 0) throw changed(found);
    filled += count;
  }
  return bytes;
}

/** For a range of up to `SMALL` bytes, which one chunk holds. */
export function readAtOnce(found: Found, start: number, end: number): Uint8Array {
  const [bytes] = readInChunks(found, start, end);
  return bytes ?? new Uint8Array();
}

/** Synchronous, as in nginx: the kernel reads ahead, and a trip to the thread pool for each chunk costs CPU. */
function* readInChunks(found: Found, start: number, end: number): Generator<Uint8Array> {
  const descriptor = openSync(found.path, "r");
  try {
    checkVersion(found);
    for (let position = start; position < end; position += CHUNK) {
      yield readExactly(found, descriptor, position, Math.min(position + CHUNK, end));
    }
  } finally {
    closeSync(descriptor);
  }
}
