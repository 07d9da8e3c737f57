// A WebSocket through the proxy on Deno, Bun and Node: the host holds the client's end, and we speak to the origin over
// a bare socket. workerd joins the two ends by itself.
import type { Socket } from "node:net";
import { concatBytes, toBytes } from "../../protocol/bytes.ts";
import { logError } from "../../protocol/errors.ts";
import { createInput } from "../../protocol/input.ts";
import type { Env } from "../../protocol/types.ts";
import { type HostSocket, offerUpgrade, PING_SECONDS } from "../../protocol/upgrade.ts";
import { isCloseCode } from "../shared/handshake.ts";
import { BINARY, CLOSE, encodeFrame, PING, PONG, readMessages, TEXT } from "./frames.ts";

const OPEN = 1;
/** With this much waiting for the client, the origin is not read. */
const CLIENT_BACKLOG_BYTES = 2 ** 20;
/** Deno can't stop reading from a client, so it is cut off when this much waits for the origin. */
const MAX_ORIGIN_BACKLOG_BYTES = 64 * 2 ** 20;
const LONGEST_POLL_MS = 250;
/** How long the host has to open the client's end, after the 101 has reached it. */
const OPENING_MS = 5000;
/** How long the origin has to take our last frames and hang up. */
const CLOSING_MS = 30_000;

/** Offers the host a socket that leads to `origin`, which has accepted a handshake. */
export function offerRelay(env: Env, origin: Socket): void {
  let opened = false;
  const attach = (client: HostSocket): void => {
    const open = (): void => {
      opened = true;
      toOrigin(client, origin);
      void toClient(env, origin, client);
    };
    if (client.readyState === OPEN) open();
    else client.addEventListener("open", open);
  };
  offerUpgrade(env, { pingSeconds: PING_SECONDS, attach });
  // A layer outside may replace the 101, or the client may have left.
  env["rack.response_finished"].push((_env, status) => {
    if (status !== 101) origin.destroy();
    else if (!opened) setTimeout(() => opened || origin.destroy(), OPENING_MS);
  });
}

function write(origin: Socket, opcode: number, payload: Uint8Array = new Uint8Array()): boolean {
  return !origin.writable || origin.write(encodeFrame(opcode, payload));
}

/** Sends the closing frame behind whatever is still waiting. Without one, the origin sees a broken connection. */
function hangUp(origin: Socket, closing?: Uint8Array): void {
  if (!origin.writable) return;
  if (closing) write(origin, CLOSE, closing);
  const timer = setTimeout(() => origin.destroy(), CLOSING_MS);
  origin.end().once("close", () => clearTimeout(timer));
}

function closingPayload(code: number, reason: string): Uint8Array | undefined {
  if (isCloseCode(code)) return concatBytes([Uint8Array.of(code >> 8, code & 0xff), toBytes(reason)]);
  // 1005 stands for a closing frame with no code, and 1006 for none at all.
  return code === 1005 ? new Uint8Array() : undefined;
}

function toOrigin(client: HostSocket, origin: Socket): void {
  // The client's pings end at the host, so the connection to the origin needs its own.
  const pinging = setInterval(() => write(origin, PING), PING_SECONDS * 1000);
  const resume = (): void => client.resume?.();
  origin.on("drain", resume).once("close", () => {
    clearInterval(pinging);
    resume();
  });
  client.binaryType = "arraybuffer";
  client.addEventListener("message", ({ data }) => {
    if (origin.writableLength > MAX_ORIGIN_BACKLOG_BYTES) {
      client.close(1013, "the origin reads too slowly");
      return hangUp(origin);
    }
    const isText = typeof data === "string";
    if (!write(origin, isText ? TEXT : BINARY, isText ? toBytes(data) : new Uint8Array(data))) client.pause?.();
  });
  client.addEventListener("close", ({ code, reason }) => hangUp(origin, closingPayload(code, reason)));
  client.addEventListener("error", () => hangUp(origin));
}

async function toClient(env: Env, origin: Socket, client: HostSocket): Promise<void> {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  try {
    for await (const { opcode, payload } of readMessages(createInput(origin))) {
      if (opcode === CLOSE) {
        const [high = 0, low = 0] = payload;
        const [code, reason] = [high * 256 + low, decoder.decode(payload.subarray(2))];
        if (payload.length > 0 && !isCloseCode(code)) throw new TypeError(`the close code ${code}`);
        hangUp(origin, payload);
        await backlogFalls(client, 0);
        if (client.readyState === OPEN) code ? client.close(code, reason) : client.close();
        return;
      }
      // An origin that pings and reads nothing must not fill the memory with answers.
      if (opcode === PING && origin.writableLength < MAX_ORIGIN_BACKLOG_BYTES) write(origin, PONG, payload);
      if (opcode === PING || opcode === PONG || client.readyState !== OPEN) continue;
      client.send(opcode === TEXT ? decoder.decode(payload) : (payload as Uint8Array<ArrayBuffer>));
      await backlogFalls(client, CLIENT_BACKLOG_BYTES);
    }
  } catch (cause) {
    if (!origin.destroyed) logError(env, new Error("proxy: the origin broke the rules of WebSockets", { cause }));
  }
  origin.destroy();
  await backlogFalls(client, 0);
  if (client.readyState !== OPEN) return;
  if (client.terminate) client.terminate();
  else client.close(1011, "the connection to the origin broke");
}

/** The standard WebSocket has no event for this, so it is polled. */
async function backlogFalls(client: HostSocket, bytes: number): Promise<void> {
  let wait = 1;
  while (client.readyState === OPEN && (client.bufferedAmount ?? 0) > bytes) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    wait = Math.min(wait * 2, LONGEST_POLL_MS);
  }
}
