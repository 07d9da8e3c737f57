import { chain, plainText, rescue } from "../../protocol/app.ts";
import { BadRequest, logError } from "../../protocol/errors.ts";
import { checkApp, checkOption, checkOptionNames } from "../../protocol/options.ts";
import type { App } from "../../protocol/types.ts";
import { isForward } from "../shared/forward-request.ts";
import { wantsHtml } from "../shared/page.ts";
import { failuresOf } from "./failures.ts";
import { htmlReport, textReport } from "./report.ts";
import { describeRequest, formRows } from "./request.ts";
import { Secrets } from "./secrets.ts";

/** Options of `showExceptions`. */
export interface ShowExceptionsOptions {
  /** More parameters, headers and env keys to mask: a part of a name in any case, or a pattern. Default: none. */
  mask?: readonly (string | RegExp)[];
}

/**
 * Logs an uncaught error and answers with its stack, source lines, causes and the request: a page for browsers, and
 * plain text for other clients. It masks secrets but reveals code, so it is for development.
 *
 * @example builder.use(showExceptions, { mask: ["iban"] })
 */
export function showExceptions(app: App, options: ShowExceptionsOptions = {}): App {
  checkApp("showExceptions", app);
  checkOptionNames("showExceptions", options, "mask");
  const { mask = [] } = options;
  const valid = Array.isArray(mask) && mask.every((name) => typeof name === "string" || name instanceof RegExp);
  checkOption("showExceptions: mask", mask, valid, "an array of names and regular expressions");

  return (env) =>
    rescue(
      () => app(env),
      (error) => {
        if (error instanceof BadRequest || isForward(env, error)) throw error;
        logError(env, error);
        const secrets = new Secrets(mask);
        return chain(formRows(env, secrets), (form) => {
          // Plain text shows no request, but this is also how the secrets to keep out of a message are found.
          const request = describeRequest(env, form, secrets);
          const failures = failuresOf(error);
          const response = wantsHtml(env)
            ? htmlReport(failures, request, secrets)
            : plainText(500, textReport(failures, secrets));
          response[1]["cache-control"] = "no-store";
          return response;
        });
      },
    );
}
