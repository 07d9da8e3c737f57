// The env and its streams are checked on the way in (request.ts); the triple and its body on the way out (response.ts).

import { asApp, chain } from "../../protocol/app.ts";
import { discardBody } from "../../protocol/body.ts";
import { checkApp } from "../../protocol/options.ts";
import type { App, AppLike, Triple } from "../../protocol/types.ts";
import { checkEnv, checkedErrors, checkedInput, checkList } from "./request.ts";
import { checkedBody, checkResponse } from "./response.ts";

/**
 * Checks that the layers on both sides keep to the protocol, and throws a `LintError` that says the cure when one does
 * not. It is for development and tests: put one on each side of the middleware that you are writing.
 *
 * @example builder.use(lint).use(myMiddleware).use(lint).run(app)
 */
export function lint(app: AppLike): App {
  // Of anything else that is no app, asApp knows the likelier cause.
  if (!("fetch" in Object(app))) checkApp("lint", app);
  const inner = asApp(app);
  return (env) => {
    checkEnv(env);
    env["rack.errors"] = checkedErrors(env["rack.errors"]);
    if (env["rack.input"]) env["rack.input"] = checkedInput(env["rack.input"]);
    return chain(inner(env), (response): Triple => {
      try {
        checkResponse(env, response);
        checkList(env, "rack.response_finished", "function");
        return [response[0], response[1], checkedBody(env, response)];
      } catch (error) {
        discardBody(env, response?.[2]);
        throw error;
      }
    });
  };
}
lint.raw = true;
