import { createInput } from "edge-rack";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Receiver, Sender } from "ws";
import { BINARY, encodeFrame, PING, readMessages } from "../../../src/middleware/proxy/frames.ts";
import { fuzz } from "../../fuzz/fuzz.ts";

const payloads = fc
  .tuple(fc.oneof(fc.nat(300), fc.constantFrom(125, 126, 65_535, 65_536)), fc.uint8Array({ minLength: 1 }))
  .map(([length, pattern]) => Buffer.alloc(length, pattern));
const frame = (opcode, payload, fin = true) => Buffer.concat(Sender.frame(payload, { opcode, fin }));
const read = (...chunks) =>
  Array.fromAsync(readMessages(createInput(chunks)), ({ opcode, payload }) => [
    opcode,
    Buffer.from(payload).toString("hex"),
  ]);

fuzz("ws reads what we write", payloads, async (payload) => {
  const heard = await new Promise((resolve, reject) => {
    new Receiver({ isServer: true })
      .on("message", resolve)
      .on("error", reject)
      .write(Buffer.from(encodeFrame(BINARY, payload)));
  });
  expect(heard.equals(payload)).toBe(true);
});

fuzz(
  "we read what ws writes, in any pieces, and never a part",
  fc.tuple(payloads, payloads, fc.nat()),
  async ([a, b, at]) => {
    const bytes = Buffer.concat([frame(BINARY, a, false), frame(PING, Buffer.of(7)), frame(0, b)]);
    const cut = at % bytes.length;
    expect(await read(bytes.subarray(0, cut), bytes.subarray(cut))).toEqual([
      [PING, "07"],
      [BINARY, a.toString("hex") + b.toString("hex")],
    ]);
    expect((await read(bytes.subarray(0, cut))).filter(([opcode]) => opcode !== PING)).toEqual([]);
  },
);

test.each([
  ["a masked frame", "818000000000", "invalid"],
  ["a reserved bit", "c100", "invalid"],
  ["an unknown opcode", "8300", "invalid"],
  ["a continuation of nothing", "8000", "invalid"],
  ["a message inside another", "01008100", "invalid"],
  ["a ping in fragments", "0900", "invalid"],
  ["a long ping", "897e007e", "invalid"],
  ["a message of over 16 MB", "827f0000000001000001", "over 16777216 bytes"],
  ["fragments that add up to over 16 MB", "020100807f0000000001000000", "over 16777216 bytes"],
  ["endless fragments", `0200${"0000".repeat(65_536)}`, "over 65536 frames"],
])("%s is refused", async (_name, hex, message) => {
  await expect(read(Buffer.from(hex, "hex"))).rejects.toThrow(message);
});
