import { DEFAULT_LIMITS, LIMITS_KEY, type LimitsOptions, limitsOf } from "../http/limits.ts";
import { passingOn } from "../protocol/app.ts";
import { checkApp, checkBooleanOption, checkLimitOption, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";

/** Nested parameters are walked by recursion, here and in `JSON.stringify`. */
const MAX_DEPTH = 1000;

/**
 * Sets how much of a request the layers inside it will parse. What it doesn't name stays as an outer `limits` set it,
 * or at the default. `Infinity` lifts a limit.
 *
 * @example builder.use(limits, { bodyBytes: 16 * 2 ** 20, indexArrays: true })
 */
export function limits(app: App, options: LimitsOptions = {}): App {
  checkApp("limits", app);
  checkOptionNames("limits", options, ...(Object.keys(DEFAULT_LIMITS) as (keyof LimitsOptions)[]));
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) check(name, value);
  const changes: LimitsOptions = Object.fromEntries(given);
  const outermost = Object.freeze({ ...DEFAULT_LIMITS, ...changes });
  return passingOn(app, (env) => {
    const outer = limitsOf(env);
    env[LIMITS_KEY] = outer === DEFAULT_LIMITS ? outermost : { ...outer, ...changes };
    return app(env);
  });
}

function check(name: string, value: number | boolean): void {
  const option = `limits: ${name}`;
  if (name === "indexArrays") checkBooleanOption(option, value);
  else checkLimitOption(option, value as number);
  if (name === "depth")
    checkOption(option, value, Number(value) >= 1 && Number(value) <= MAX_DEPTH, `from 1 to ${MAX_DEPTH}`);
}
