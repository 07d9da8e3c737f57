import { givingOwn } from "../protocol/app.ts";
import { keyOfHeader } from "../protocol/env-keys.ts";
import { checkApp, checkBooleanOption, checkHeaderOption, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";
import { afterEveryAnswer } from "./shared/every-answer.ts";

/** Options of `requestId`. */
export interface RequestIdOptions {
  /** The header that carries the id, both ways. Default: `x-request-id`. */
  header?: string;
  /** Keep a well-formed id that the request came with, which any client can choose. Default: `true`. */
  trustIncoming?: boolean;
  /** Makes an id. Default: a random UUID. */
  generate?: (env: Env) => string;
}

/** Wide enough for UUIDs, base64 and trace ids; with no space, quote or bracket to confuse a log or a page. */
const WELL_FORMED = /^[\w.:;=@+/|-]{1,255}$/;

/**
 * Gives each request an id: at `env["rack.request_id"]`, in the request's header for whatever is called next, and in
 * the response's.
 *
 * @example builder.use(requestId).run((env) => text(env["rack.request_id"]))
 */
export function requestId(app: App<{ "rack.request_id": string }>, options: RequestIdOptions = {}): App {
  checkApp("requestId", app);
  checkOptionNames("requestId", options, "header", "trustIncoming", "generate");
  const { header = "x-request-id", trustIncoming = true, generate = () => crypto.randomUUID() } = options;
  const named = typeof header === "string" && /^[a-z\d-]+$/i.test(header);
  checkOption("requestId: header", header, named, "a name of letters, digits and dashes");
  checkBooleanOption("requestId: trustIncoming", trustIncoming);
  checkOption("requestId: generate", generate, typeof generate === "function", "a function");
  const name = header.toLowerCase();
  const key = keyOfHeader(name) as `HTTP_${string}`;

  return givingOwn((env) => {
    const incoming = trustIncoming ? env[key] : undefined;
    const id = incoming && WELL_FORMED.test(incoming) ? incoming : generate(env);
    checkHeaderOption("requestId: what generate() gave", id);
    env[key] = id;
    env["rack.request_id"] = id;
    return afterEveryAnswer(app as App, env, (response) => {
      response[1][name] = id;
      return response;
    });
  });
}
requestId.provides = ["rack.request_id"];
