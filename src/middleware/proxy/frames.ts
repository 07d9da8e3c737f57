// The client's side of WebSocket framing (RFC 6455 §5), without extensions. The runtimes' own clients hide the origin's
// answer to a handshake, and Deno's can't stop reading; `ws` would bring Node's modules into every bundle.
import { concatBytes } from "../../protocol/bytes.ts";
import type { Input } from "../../protocol/types.ts";
import { MAX_MESSAGE_BYTES } from "../../protocol/upgrade.ts";

const CONTINUATION = 0;
export const TEXT = 1;
export const BINARY = 2;
export const CLOSE = 8;
export const PING = 9;
export const PONG = 10;

const FINAL = 0x80;
const MASKED = 0x80;
/** The longest length that fits in the head. The next two values say that 2 or 8 bytes of length follow. */
const SHORT = 125;
const MAX_FRAGMENTS = 65_536;

/** A whole message, or a control frame. */
export interface Message {
  opcode: number;
  payload: Uint8Array;
}

/** One frame that holds a whole message, masked as a client's must be. */
export function encodeFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const { length } = payload;
  const lengthBytes = length <= SHORT ? 0 : length < 2 ** 16 ? 2 : 8;
  const start = 2 + lengthBytes + 4;
  const frame = new Uint8Array(start + length);
  frame[0] = FINAL | opcode;
  frame[1] = MASKED | (lengthBytes === 0 ? length : lengthBytes === 2 ? SHORT + 1 : SHORT + 2);
  if (lengthBytes === 2) new DataView(frame.buffer).setUint16(2, length);
  if (lengthBytes === 8) new DataView(frame.buffer).setBigUint64(2, BigInt(length));
  const mask = crypto.getRandomValues(frame.subarray(start - 4, start));
  for (let at = 0; at < length; at++) frame[start + at] = (payload[at] as number) ^ (mask[at & 3] as number);
  return frame;
}

/** What a server sends, read only as fast as it is taken. It ends with the input, and throws at a frame that is invalid. */
export async function* readMessages(input: Input): AsyncGenerator<Message> {
  let unfinished: { opcode: number; pieces: Uint8Array[]; size: number } | undefined;
  for (let head = await input.read(2); head?.length === 2; head = await input.read(2)) {
    const [first = 0, second = 0] = head;
    // The reserved bits stay in, so that a frame which sets one has no known opcode.
    const opcode = first & ~FINAL;
    const final = first >= FINAL;
    const control = opcode >= CLOSE && opcode <= PONG && final && second <= SHORT;
    const inTurn = unfinished ? opcode === CONTINUATION : opcode === TEXT || opcode === BINARY;
    if (second >= MASKED || !(control || inTurn)) throw new TypeError("an invalid WebSocket frame");

    const lengthBytes = second <= SHORT ? 0 : second === SHORT + 1 ? 2 : 8;
    const digits = await input.read(lengthBytes);
    if (digits?.length !== lengthBytes) return;
    const length = lengthBytes === 0 ? second : digits.reduce((sum, digit) => sum * 256 + digit, 0);
    if (length + (control ? 0 : (unfinished?.size ?? 0)) > MAX_MESSAGE_BYTES) {
      throw new RangeError(`a WebSocket message of over ${MAX_MESSAGE_BYTES} bytes`);
    }
    const payload = await input.read(length);
    if (payload?.length !== length) return;
    if (control) {
      yield { opcode, payload };
      continue;
    }
    unfinished ??= { opcode, pieces: [], size: 0 };
    unfinished.size += length;
    if (unfinished.pieces.push(payload) > MAX_FRAGMENTS) {
      throw new RangeError(`a WebSocket message in over ${MAX_FRAGMENTS} frames`);
    }
    if (!final) continue;
    yield { opcode: unfinished.opcode, payload: concatBytes(unfinished.pieces) };
    unfinished = undefined;
  }
}
