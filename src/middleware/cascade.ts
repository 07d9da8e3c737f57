import { notFound } from "../builder/not-found.ts";
import { mayHaveBody } from "../fetch/request-body.ts";
import { DEFAULT_LIMITS } from "../http/limits.ts";
import { PARSED_BODY_KEY, Replay, sentMethod } from "../http/replay.ts";
import { after, asApp } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { BadRequest } from "../protocol/errors.ts";
import { createInput } from "../protocol/input.ts";
import { checkLimitOption, checkOption, checkOptionNames } from "../protocol/options.ts";
import { REFUSAL_KEY } from "../protocol/refusal.ts";
import type { App, AppLike, Env, MaybePromise, Triple } from "../protocol/types.ts";

/** Options of `cascade`. */
export interface CascadeOptions {
  /** The answers that pass the request on to the next app. Default: `[404, 405]`. */
  statuses?: readonly number[];
  /** How much of the request body an app may read and still pass it on. Default: 4 MB. */
  bytes?: number;
}

/**
 * An app that tries each of several in turn, until one answers with neither 404 nor 405. The last one's answer is
 * final. Each reads the request body from its first byte.
 *
 * @example builder.run(cascade([files({ source }), api]))
 */
export function cascade<Keys = unknown>(apps: readonly AppLike<Keys>[], options: CascadeOptions = {}): App<Keys> {
  checkOption("cascade: the first argument", apps, Array.isArray(apps), "an array of apps, as in run(cascade([a, b]))");
  checkOptionNames("cascade", options, "statuses", "bytes");
  const { statuses = [404, 405], bytes = DEFAULT_LIMITS.bodyBytes } = options;
  const valid = Array.isArray(statuses) && statuses.every((status) => Number.isInteger(status) && status >= 200);
  checkOption("cascade: statuses", statuses, valid, "an array of statuses from 200");
  checkLimitOption("cascade: bytes", bytes);
  const candidates = apps.map((app) => asApp(app) as App);
  if (candidates.length === 0) return notFound();

  const attempt = (env: Env, index: number, restart: Restart | undefined): MaybePromise<Triple> => {
    const last = index === candidates.length - 1;
    restart?.(!last);
    return after((candidates[index] as App)(env), (response) => {
      if (last || !statuses.includes(response[0])) return response;
      discardBody(env, response[2]);
      env[REFUSAL_KEY] = undefined;
      return attempt(env, index + 1, restart);
    });
  };
  return (env) => attempt(env, 0, mayHaveBody(sentMethod(env)) ? restarter(env, bytes) : undefined);
}

/** Gives the next app the request body as the first one found it. */
type Restart = (keep: boolean) => void;

function restarter(env: Env, bytes: number): Restart {
  const replay = new Replay(env["rack.input"], bytes);
  const parsed = env[PARSED_BODY_KEY];
  async function* chunks(keep: boolean): AsyncGenerator<Uint8Array> {
    if (replay.overflowed) {
      throw new BadRequest(`the request body is over ${bytes} bytes; raise the bytes option of cascade`, 413);
    }
    yield* replay.read({ keep });
  }
  return (keep) => {
    env["rack.input"] = createInput(Object.assign(chunks(keep), { byteLength: replay.byteLength }));
    env[PARSED_BODY_KEY] = parsed;
  };
}
