import { chain } from "../protocol/app.ts";
import { checkApp, checkOption } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";

/**
 * Lets a function change the env before the app sees it. A promise that it returns is awaited.
 *
 * @example builder.use(config, (env) => { env["myapp.region"] = "eu"; })
 */
export function config(app: App, configure: (env: Env) => unknown): App {
  // In use(config(configure)) the one argument is a function, and would pass for the app.
  checkApp("config", configure === undefined ? undefined : app);
  checkOption("config: the argument", configure, typeof configure === "function", "a function of env");
  return (env) => chain(configure(env), () => app(env));
}
