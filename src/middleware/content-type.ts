import { after } from "../protocol/app.ts";
import { allowsBody } from "../protocol/headers.ts";
import { checkApp, checkHeaderOption, checkOptionNames } from "../protocol/options.ts";
import type { App, BodyExtras } from "../protocol/types.ts";

/** Options of `contentType`. */
export interface ContentTypeOptions {
  /** Sent when the app names no type. Default: `text/html`. */
  type?: string;
}

/**
 * Gives a `content-type` to responses that lack one. A Blob's own type comes before the option.
 *
 * @example builder.use(contentType, { type: "text/plain; charset=utf-8" })
 */
export function contentType(app: App, options: ContentTypeOptions = {}): App {
  checkApp("contentType", app);
  checkOptionNames("contentType", options, "type");
  const { type = "text/html" } = options;
  checkHeaderOption("contentType: type", type);
  return (env) =>
    after(app(env), (response) => {
      const [status, headers, body] = response;
      if (allowsBody(status)) headers["content-type"] ||= (body as BodyExtras).type || type;
      return response;
    });
}
