import { answerRefusal } from "../protocol/refusal.ts";
import type { App } from "../protocol/types.ts";

/**
 * An app that answers 404 with `x-cascade: pass`, which lets `cascade` or Hono try their next handler.
 *
 * @example Builder.from([[serveStatic, { urls: ["/css"], source }], notFound()])
 */
export function notFound(): App {
  return function notFound(env) {
    return answerRefusal(env, {
      status: 404,
      message: `Not Found: ${env.PATH_INFO}`,
      headers: { "x-cascade": "pass" },
    });
  };
}
