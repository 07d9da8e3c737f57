import { after, isPromise, rescue } from "../protocol/app.ts";
import { bufferedBody } from "../protocol/body.ts";
import { bodyProxy } from "../protocol/body-tools.ts";
import { checkApp, checkLimitOption, checkOptionNames, checkSecondsOption } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import { SharedWork } from "../protocol/shared-work.ts";
import type { App, BodyExtras, Env, MaybePromise, Triple } from "../protocol/types.ts";
import { keepBlobType } from "./shared/held-body.ts";

const MAX_POLL_MS = 50;

/** Options of `lock`. */
export interface LockOptions {
  /** How many requests may wait; one more is answered with 503. Default: 256. */
  queue?: number;
  /** How long a request may wait before it is answered with 503, up to a day. Default: 30. */
  waitSeconds?: number;
}

/**
 * Lets one request in at a time, in the order of arrival, and holds the lock until its body is closed. The lock
 * belongs to one process or Workers isolate.
 *
 * @example builder.use(lock, { waitSeconds: 5 })
 */
export function lock(app: App, options: LockOptions = {}): App {
  checkApp("lock", app);
  checkOptionNames("lock", options, "queue", "waitSeconds");
  const { queue: maxWaiting = 256, waitSeconds = 30 } = options;
  checkLimitOption("lock: queue", maxWaiting);
  checkSecondsOption("lock: waitSeconds", waitSeconds, 86_400);
  /** Each request's turn, in the order of arrival. The first holds the lock. */
  const queue: SharedWork[] = [];
  /** Copies of the env carry the turn, so that the holder's own includes don't wait for it. */
  const turnKey = Symbol("rack.lock");

  const hold = (env: Env, turn: SharedWork): MaybePromise<Triple> => {
    const release = (): void => leave(queue, turn);
    const releaseWithBody = (response: Triple): Triple => {
      const [status, headers, body] = response;
      if (status < 200 || (bufferedBody(body) !== undefined && !(body as BodyExtras).close)) {
        release();
        return response;
      }
      // A layer further out may throw, and so never close the body.
      env["rack.response_finished"]?.push(release);
      turn.keepAlive(env);
      keepBlobType(response);
      return [status, headers, bodyProxy(body, release)];
    };
    const response = rescue(
      () => after(app(env), releaseWithBody),
      (error) => {
        release();
        throw error;
      },
    );
    if (isPromise(response)) turn.keepAlive(env);
    return response;
  };

  const waitAndHold = async (env: Env, turn: SharedWork): Promise<Triple> => {
    turn.keepAlive(env);
    if (await reachFront(queue, turn, Date.now() + waitSeconds * 1000)) return hold(env, turn);
    leave(queue, turn);
    return busy(env, "this request waited too long for its turn");
  };

  return (env: Env & { [turnKey]?: SharedWork }) => {
    if (queue.length > 0 && queue[0] === env[turnKey]) return app(env);
    if (queue.length > maxWaiting) return busy(env, "too many requests are waiting");
    const turn = new SharedWork();
    env[turnKey] = turn;
    return queue.push(turn) === 1 ? hold(env, turn) : waitAndHold(env, turn);
  };
}

/** Each request waits for the one before it. Resolves with whether it came to the front in time. */
async function reachFront(queue: SharedWork[], turn: SharedWork, deadline: number): Promise<boolean> {
  // Those far back look less often, so that a long queue costs little CPU.
  const pollMs = (): number => Math.min(Math.max(queue.indexOf(turn), 1), MAX_POLL_MS);
  for (let place = queue.indexOf(turn); place > 0; place = queue.indexOf(turn)) {
    const ahead = queue[place - 1] as SharedWork;
    const outcome = await ahead.wait(deadline - Date.now(), pollMs);
    if (outcome === "late") return false;
    if (outcome === "dropped") remove(queue, ahead);
  }
  return queue[0] === turn;
}

function leave(queue: SharedWork[], turn: SharedWork): void {
  remove(queue, turn);
  turn.finish();
}

function remove(queue: SharedWork[], turn: SharedWork): void {
  const place = queue.indexOf(turn);
  if (place >= 0) queue.splice(place, 1);
}

function busy(env: Env, reason: string): MaybePromise<Triple> {
  return refuse(env, 503, `Service Unavailable: ${reason}; try again\n`, { headers: { "retry-after": "1" } });
}
