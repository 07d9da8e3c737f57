import { sentMethod } from "../http/replay.ts";
import { after } from "../protocol/app.ts";
import { bodySize, bufferedBody, discardBody } from "../protocol/body.ts";
import { checkApp } from "../protocol/options.ts";
import type { App, Body } from "../protocol/types.ts";
import { keepBlobType } from "./shared/held-body.ts";

/**
 * Closes the body of an answer to HEAD, and passes on an empty one. The client still gets the GET's `content-length`.
 *
 * @example builder.use(head)
 */
export function head(app: App): App {
  checkApp("head", app);
  return (env) => {
    // A POST that `methodOverride` calls HEAD still has a client that waits for content.
    const withhold = sentMethod(env) === "HEAD";
    return after(app(env), (response) => {
      const [status, , body] = response;
      if (!withhold || status < 200) return response;
      keepBlobType(response);
      response[2] = standInFor(body);
      discardBody(env, body);
      return response;
    });
  };
}

/** An empty array reads as text of a known size, so it stands in only for that. */
function standInFor(body: Body): Body {
  const byteLength = bodySize(body);
  if (typeof bufferedBody(body) === "string") return Object.assign([], { byteLength });
  return { byteLength, [Symbol.iterator]: () => [].values() };
}
