import { DEFAULT_LIMITS } from "../http/limits.ts";
import { Replay } from "../http/replay.ts";
import { BadRequest } from "../protocol/errors.ts";
import { createInput, watchedInputs } from "../protocol/input.ts";
import { checkApp, checkLimitOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Input } from "../protocol/types.ts";

/** Options of `rewindableInput`. */
export interface RewindableInputOptions {
  /** The largest body to hold in memory; reading past it is answered with 413. Default: 4 MB. */
  bytes?: number;
}

/** `rack.input` inside `rewindableInput`. */
export interface RewindableInput extends Input {
  /** Starts again from the first byte, even after `close()`. */
  rewind(): void;
  /** The whole body's size in bytes. It waits for the body, and leaves the position alone. */
  size(): Promise<number>;
}

/**
 * Gives `rack.input` a `rewind()`, by keeping in memory what is read. Nothing is read until the app asks.
 *
 * @example
 * builder.use(rewindableInput).run(async (env) => {
 *   await verify(await env["rack.input"].read());
 *   env["rack.input"].rewind();
 *   return app(env);
 * });
 */
export function rewindableInput(
  app: App<{ "rack.input": RewindableInput }>,
  options: RewindableInputOptions = {},
): App {
  checkApp("rewindableInput", app);
  checkOptionNames("rewindableInput", options, "bytes");
  const { bytes = DEFAULT_LIMITS.bodyBytes } = options;
  checkLimitOption("rewindableInput: bytes", bytes);
  return (env) => {
    let input = rewindable(env["rack.input"], bytes);
    // Layers inside, and `RackRequest`, put inputs of their own in its place. Those must rewind too.
    Object.defineProperty(env, "rack.input", {
      get: () => input,
      set(replacement: Input & Partial<RewindableInput>) {
        input = replacement?.rewind ? (replacement as RewindableInput) : rewindable(replacement, bytes);
      },
      enumerable: true,
      configurable: true,
    });
    return app(env as Parameters<typeof app>[0]);
  };
}
rewindableInput.provides = ["rack.input"];

function rewindable(source: Input | undefined, bytes: number): RewindableInput {
  const replay = new Replay(source, bytes);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of replay.read({ keep: true })) {
      if (replay.overflowed) {
        throw new BadRequest(`the request body is over ${bytes} bytes; raise the bytes option of rewindableInput`, 413);
      }
      yield chunk;
    }
  }
  let pass: Input;
  const input: RewindableInput = {
    read: ((length: number) => pass.read(length)) as Input["read"],
    gets: () => pass.gets(),
    close: () => pass.close(),
    [Symbol.asyncIterator]: () => pass[Symbol.asyncIterator](),
    rewind() {
      pass = createInput(Object.assign(chunks(), { byteLength: replay.byteLength }));
      watchedInputs.set(input, pass);
    },
    async size() {
      let size = 0;
      for await (const chunk of chunks()) size += chunk.length;
      return size;
    },
  };
  input.rewind();
  return input;
}
