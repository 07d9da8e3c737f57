import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { readerOf } from "../../src/protocol/stream-reader.ts";

function largeReads(stream) {
  const reader = readerOf(stream, 2 ** 20);
  return async () => (await reader.next()).value;
}

/** Gives one piece to each read, as a socket does. */
function arriving(pieces) {
  const left = pieces.map((piece) => Uint8Array.from(piece));
  return new ReadableStream({
    type: "bytes",
    pull(controller) {
      if (left.length > 0) return controller.enqueue(left.shift());
      controller.close();
      controller.byobRequest.respond(0);
    },
  });
}

test("pieces arrive whole, and none holds over twice its size", async () => {
  const sent = [1, 70_000, 3, 40_000, 65_536, 2].map((size) => randomBytes(size));
  const read = largeReads(arriving(sent));
  const pieces = [];
  for (let piece = await read(); piece; piece = await read()) pieces.push(piece);
  expect(Buffer.concat(pieces).equals(Buffer.concat(sent))).toBe(true);
  expect(pieces.map(({ length }) => length)).toEqual([1, 65_536, 4464, 3, 40_000, 65_536, 2]);
  expect(pieces.filter((piece) => piece.buffer.byteLength > 2 * piece.length)).toEqual([]);
});

test("reads may overlap", async () => {
  const read = largeReads(arriving([[1], [2], [3]]));
  await read();
  expect(await Promise.all([read(), read()])).toEqual([Uint8Array.of(2), Uint8Array.of(3)]);
});

test("a stream that is not of bytes gives its chunks as they are", async () => {
  expect(await largeReads(ReadableStream.from(["text"]))()).toBe("text");
});
