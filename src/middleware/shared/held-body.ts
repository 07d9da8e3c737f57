// The duties of a layer that holds a response's body, or puts another in its place.
import { rescue } from "../../protocol/app.ts";
import { discardBody } from "../../protocol/body.ts";
import { allowsBody } from "../../protocol/headers.ts";
import type { Body, BodyExtras, Env, MaybePromise, Triple } from "../../protocol/types.ts";

/** Does work while a layer holds a body. If it fails, the body is closed, since no layer further out will see it. */
export function orDiscard<T>(env: Env, body: Body, work: () => MaybePromise<T>): MaybePromise<T> {
  return rescue(work, (error) => {
    discardBody(env, body);
    throw error;
  });
}

/** A Blob's type is its default `content-type`. Call this before replacing a body with one that lacks the type. */
export function keepBlobType([status, headers, body]: Triple): void {
  const { type } = body as BodyExtras;
  if (type && allowsBody(status)) headers["content-type"] ??= type;
}
