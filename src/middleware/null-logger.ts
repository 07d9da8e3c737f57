import { checkApp } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";
import type { Logger } from "./logger.ts";

/**
 * Provides a `rack.logger` that writes nothing, to quieten an app that expects one.
 *
 * @example builder.use(nullLogger)
 */
export function nullLogger(app: App<{ "rack.logger": Logger }>): App {
  checkApp("nullLogger", app);
  const silent: Logger = Object.freeze({ debug() {}, info() {}, warn() {}, error() {}, fatal() {} });
  return (env) => {
    env["rack.logger"] = silent;
    return app(env as Env & { "rack.logger": Logger });
  };
}
nullLogger.provides = ["rack.logger"];
