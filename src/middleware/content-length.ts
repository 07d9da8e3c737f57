import { after } from "../protocol/app.ts";
import { bodySize } from "../protocol/body.ts";
import { allowsBody } from "../protocol/headers.ts";
import { checkApp } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";

/**
 * Sets `content-length` where the size is known without reading the body. The adapters send it anyway; this lets the
 * layers further out see it.
 *
 * @example builder.use(contentLength)
 */
export function contentLength(app: App): App {
  checkApp("contentLength", app);
  return (env) =>
    after(app(env), (response) => {
      const [status, headers, body] = response;
      if (!allowsBody(status) || headers["content-length"] || headers["transfer-encoding"]) return response;
      const size = bodySize(body);
      if (size !== undefined) headers["content-length"] = String(size);
      return response;
    });
}
