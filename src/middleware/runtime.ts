import { after } from "../protocol/app.ts";
import { TOKEN } from "../protocol/headers.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";

/** Options of `runtime`. */
export interface RuntimeOptions {
  /** Makes the header `x-runtime-<name>`, to time several parts of a stack. Default: none. */
  name?: string;
}

/**
 * Sets `x-runtime` to the seconds that the layers inside took to return their triple.
 *
 * @example builder.use(runtime, { name: "app" }) // x-runtime-app: 0.001250
 */
export function runtime(app: App, options: RuntimeOptions = {}): App {
  checkApp("runtime", app);
  checkOptionNames("runtime", options, "name");
  const { name } = options;
  const valid = name === undefined || (typeof name === "string" && TOKEN.test(name));
  checkOption("runtime: name", name, valid, "fit for a header name: no spaces, colons or brackets");
  const header = name ? `x-runtime-${name.toLowerCase()}` : "x-runtime";
  return (env) => {
    const start = performance.now();
    return after(app(env), (response) => {
      if (response[0] >= 200) response[1][header] ??= ((performance.now() - start) / 1000).toFixed(6);
      return response;
    });
  };
}
