import { isFresh } from "../http/conditional.ts";
import { chain, givingOwn, owning } from "../protocol/app.ts";
import { discardBody } from "../protocol/body.ts";
import { checkApp } from "../protocol/options.ts";
import type { App, Triple } from "../protocol/types.ts";

/**
 * Turns a 200 into a 304 when the client's copy is current, by `If-None-Match` or `If-Modified-Since`. Headers such as
 * cookies and CORS are kept. Put it outside `etag`.
 *
 * @example builder.use(conditionalGet).use(etag)
 */
export function conditionalGet(app: App): App {
  checkApp("conditionalGet", app);
  const inner = owning(app);
  return givingOwn((env) => {
    const method = env.REQUEST_METHOD;
    return chain(inner(env), (response): Triple => {
      const [status, headers, body] = response;
      if (status !== 200 || (method !== "GET" && method !== "HEAD") || !isFresh(env, headers)) return response;
      discardBody(env, body);
      const { "content-type": _type, "content-length": _length, ...kept } = headers;
      return [304, kept, []];
    });
  });
}
