import { BadRequest, BodyClosed } from "../protocol/errors.ts";
import { PullInput } from "../protocol/input.ts";
import type { Exchange } from "./exchange.ts";

/** Only workerd can read the body of a GET or HEAD, so it is empty everywhere. */
export function mayHaveBody(method: string): boolean {
  return method !== "GET" && method !== "HEAD";
}

/** `rack.input` over the host's request body. A part of an upload is never passed off as the whole. */
export function openInput(exchange: Exchange): PullInput {
  if (!mayHaveBody(exchange.method)) return new PullInput(async () => undefined);
  const declared = Number(exchange.header("content-length"));
  let received = 0;
  const input = new PullInput(async () => {
    let chunk: Uint8Array | undefined;
    try {
      do chunk = await exchange.readChunk();
      while (chunk?.length === 0);
    } catch (cause) {
      if (cause instanceof BadRequest || cause instanceof BodyClosed) throw cause;
      if (received === 0 && cause instanceof TypeError && /locked|consumed|used/.test(cause.message)) {
        throw new Error("rack.input: the body was already read through the Fetch Request", { cause });
      }
      throw new BadRequest(`the request body broke off after ${received} bytes`, 400, { cause });
    }
    if (chunk) received += chunk.length;
    else if (received < declared) {
      throw new BadRequest(`the request body ended after ${received} of its ${declared} bytes`);
    }
    return chunk;
  });
  if (declared >= 0) input.length = declared;
  return input;
}

/** Gives up on a half-read upload, which would block its connection, once no background work can want the rest. */
export async function abandonUpload(exchange: Exchange, discard: () => unknown): Promise<void> {
  await exchange.background;
  if (exchange.upload !== "begun") return;
  exchange.upload = "abandoned";
  try {
    await discard();
  } catch {
    // The client has left.
  }
}
