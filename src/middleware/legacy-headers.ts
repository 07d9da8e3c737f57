import { after } from "../protocol/app.ts";
import { checkApp } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";

/**
 * Reads a line feed in a header value as Rack 2 and Prack do: as the start of another value of that header. Put it
 * right outside the app that needs it.
 *
 * @example builder.use(legacyHeaders).run(() => [200, { "Set-Cookie": "a=1\nb=2" }, []])
 */
export function legacyHeaders(app: App): App {
  checkApp("legacyHeaders", app);
  return (env) =>
    after(app(env), (response) => {
      const [status, headers] = response;
      if (status < 200) return response;
      for (const [name, value] of Object.entries(headers)) {
        const values = [value].flat();
        if (!values.some((item) => typeof item === "string" && item.includes("\n"))) continue;
        headers[name] = values.flatMap((item) => item.split("\n")).filter((line) => line !== "");
      }
      return response;
    });
}
