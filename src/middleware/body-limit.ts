import { mayHaveBody } from "../fetch/request-body.ts";
import { certainUploadLength } from "../fetch/request-from-env.ts";
import { sentMethod } from "../http/replay.ts";
import { after, passingOn, rescue } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { BadRequest } from "../protocol/errors.ts";
import { PullInput, unreadLength } from "../protocol/input.ts";
import { checkApp, checkLimitOption, checkOptionNames } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App, Env, Input, MaybePromise, Triple } from "../protocol/types.ts";

/** Options of `bodyLimit`. */
export interface BodyLimitOptions {
  /** The largest request body. */
  bytes: number;
}

/**
 * Answers 413 to a request body over `bytes`: at once if `content-length` says so, and else when that many bytes have
 * been read from `rack.input`. Nothing is buffered.
 *
 * @example builder.use(bodyLimit, { bytes: 2 ** 20 })
 */
export function bodyLimit(app: App, options: BodyLimitOptions): App {
  checkApp("bodyLimit", app);
  checkOptionNames("bodyLimit", options, "bytes");
  const { bytes } = options;
  checkLimitOption("bodyLimit: bytes", bytes);
  const problem = `the request body is over ${bytes} bytes; raise the bytes option of bodyLimit`;
  const refusal = (env: Env): MaybePromise<Triple> => refuse(env, 413, `${problem}\n`);

  return passingOn(app, (env) => {
    if (!mayHaveBody(sentMethod(env))) return app(env);
    if (Number(env.CONTENT_LENGTH) > bytes) return refusal(env);
    // Left as it is, the upload can go on as the runtime's own stream.
    if (Number(certainUploadLength(env)) <= bytes) return app(env);
    let received = 0;
    env["rack.input"] = counted(env["rack.input"], (length) => {
      received += length;
      if (received > bytes) throw new BadRequest(problem, 413);
    });

    // A framework or parser inside turns the failed read into a 500, a "malformed JSON" or an error of its own.
    return rescue(
      () =>
        after(app(env), (response) => {
          if (received <= bytes || response[0] === 413) return response;
          discardBody(env, response[2]);
          return refusal(env);
        }),
      (error) => {
        if (received <= bytes) throw error;
        return refusal(env);
      },
    );
  });
}

function counted(input: Input | undefined, count: (length: number) => void): Input {
  let chunks: AsyncIterator<Uint8Array> | undefined;
  const counting = new PullInput(
    async () => {
      chunks ??= input?.[Symbol.asyncIterator]();
      const next = await chunks?.next();
      if (!next || next.done) return undefined;
      count(next.value.length);
      return next.value;
    },
    () => input?.close?.(),
  );
  counting.length = unreadLength(input);
  return counting;
}
