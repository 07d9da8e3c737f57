import type { Session } from "../http/session.ts";
import { kindOf } from "../protocol/bytes.ts";
import { createInput } from "../protocol/input.ts";
import { checkOptionNames } from "../protocol/options.ts";
import { onBun, onWorkers } from "../protocol/runtime.ts";
import type { App, Bindings, Env, MaybePromise } from "../protocol/types.ts";
import { offerUpgrade } from "../protocol/upgrade.ts";
import { contextFor, hostArgument } from "./host-arguments.ts";
import { mayHaveBody } from "./request-body.ts";
import { hasUntouchedUpload, requestFromEnv } from "./request-from-env.ts";
import { tripleFromResponse } from "./triple-from-response.ts";

/** What `fromFetch` calls: with the request, the host's second argument, and a context that has `waitUntil`. */
export type FetchFunction<Given, Context> = (
  request: Request,
  bindings: Given,
  context: Context,
) => MaybePromise<Response | undefined>;

/** Options of `fromFetch`. */
export interface FromFetchOptions {
  /** Under `map`, give the handler the whole path, not just the part below the mount. Default: `false`. */
  keepPrefix?: boolean;
}

/** The env keys that `envOf` assumes, unless it is given others. Each is there only if its middleware is in use. */
export interface CommonKeys {
  "rack.session": Session;
  "rack.csrf_token": () => string;
  "rack.request_id": string;
  REMOTE_USER?: string;
}

const ENV: unique symbol = /* @__PURE__ */ Symbol("env");

/**
 * Turns a Fetch handler, or an object with `fetch` such as a Hono app, into an app. The handler gets the runtime's own
 * Request, or a copy with what the layers outside it have changed.
 *
 * @example builder.use(etag).run(fromFetch(hono))
 */
export function fromFetch<Given = Bindings, Context = { waitUntil(promise: Promise<unknown>): void }>(
  handler: FetchFunction<Given, Context> | { fetch: FetchFunction<Given, Context> },
  options: FromFetchOptions = {},
): App {
  checkOptionNames("fromFetch", options, "keepPrefix");
  const { keepPrefix = false } = options;
  const fetch = functionOf(handler);

  return async (env) => {
    const request = withEnv(requestFromEnv(env, keepPrefix ? env.SCRIPT_NAME + env.PATH_INFO : env.PATH_INFO), env);
    const bypassesInput = mayHaveBody(request.method) && hasUntouchedUpload(env);
    const response = await fetch(request, hostArgument(env, request) as Given, contextFor(env) as Context);
    // To the layers outside, a body that the handler took is one that has been read.
    if (bypassesInput && request.bodyUsed) env["rack.input"] = Object.assign(createInput(), { bytesRead: 1 });
    if (typeof response?.headers?.get === "function") return tripleFromResponse(env, response);
    // On Bun, a handler that has upgraded the request returns nothing.
    if (response !== undefined || !onBun || !env.HTTP_UPGRADE) {
      throw new TypeError(`fromFetch: the handler returned ${kindOf(response)}, not a Response`);
    }
    offerUpgrade(env, new Response());
    return [101, {}, []];
  };
}

/**
 * The env that a handler's Request came from, behind `fromFetch` or `toHonoMiddleware`.
 *
 * @example hono.get("/me", (c) => c.json(envOf(c.req.raw)["rack.session"].get("user")));
 */
export function envOf<Keys = CommonKeys>(request: Request): Env & Keys {
  const env = (request as { [ENV]?: Env & Keys } | undefined)?.[ENV];
  if (env) return env;
  const given = request instanceof Request ? "this Request" : kindOf(request);
  throw new TypeError(
    `envOf: ${given} did not come from fromFetch; pass the handler's own Request (c.req.raw in Hono)`,
  );
}

/** Lets `envOf` find the env. */
export function withEnv(request: Request & { [ENV]?: Env }, env: Env): Request {
  request[ENV] = env;
  return request;
}

function functionOf<Given, Context>(
  handler: Parameters<typeof fromFetch<Given, Context>>[0],
): FetchFunction<Given, Context> {
  // fetch() and a Worker's services read a second argument as options, and would take the bindings for those.
  if ((handler as unknown) === globalThis.fetch) return (request) => globalThis.fetch(request);
  if (isService(handler)) return (request) => handler.fetch(request);
  const fetch = typeof handler === "function" ? handler : handler?.fetch?.bind(handler);
  if (!fetch) throw new TypeError(`fromFetch takes a function or an object with fetch(), not ${kindOf(handler)}`);
  return fetch;
}

/** A service binding, an entry of `ctx.exports` or a Durable Object's stub. All descend from workerd's Fetcher. */
function isService(handler: unknown): handler is { fetch(request: Request): Promise<Response> } {
  if (!onWorkers) return false;
  for (let type = handler && Object.getPrototypeOf(handler); type; type = Object.getPrototypeOf(type)) {
    if (Object.hasOwn(type, "constructor") && type.constructor.name === "Fetcher" && "connect" in type) return true;
  }
  return false;
}
