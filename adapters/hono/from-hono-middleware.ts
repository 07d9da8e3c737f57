import { type Context, Hono, type MiddlewareHandler } from "hono";
import { newResponse } from "../../src/fetch/fetch-exchange.ts";
import { withEnv } from "../../src/fetch/from-fetch.ts";
import { decodeHeader } from "../../src/fetch/header-text.ts";
import { contextFor, hostArgument } from "../../src/fetch/host-arguments.ts";
import { requestFromEnv, toLazyStream } from "../../src/fetch/request-from-env.ts";
import { headersToRecord, tripleFromResponse } from "../../src/fetch/triple-from-response.ts";
import { wireHeaders } from "../../src/fetch/wire-headers.ts";
import { ownTriple } from "../../src/protocol/app.ts";
import { discardBody } from "../../src/protocol/body.ts";
import { bodyProxy, type ClosableBody } from "../../src/protocol/body-tools.ts";
import { keyOfHeader } from "../../src/protocol/env-keys.ts";
import { allowsBody } from "../../src/protocol/headers.ts";
import { createInput } from "../../src/protocol/input.ts";
import type { App, Env, Middleware, Triple } from "../../src/protocol/types.ts";
import { addHonoHeaders, setResponse, takeBodyBack } from "./handover.ts";

/** One request's way through the Hono middleware. */
interface Passage {
  env: Env;
  /** The request's headers and body, as the middleware was given them. */
  headers: Map<string, string>;
  upload: ReadableStream | null;
  /** What the inner app answered, and the stream that stands for its body. */
  inner?: { status: number; body: ClosableBody; stream: ReadableStream | null };
  response?: Response;
  /** The middleware has answered or failed, perhaps without waiting for the app, as `timeout` does. */
  over?: boolean;
}

/**
 * Uses a Hono middleware in a Rack stack. What it sets on Hono's context is there for the layers inside, at
 * `env["hono.context"]`.
 *
 * @example builder.use(fromHonoMiddleware(jwt({ secret, alg: "HS256" })))
 */
export function fromHonoMiddleware(handler: MiddlewareHandler): Middleware<[], { "hono.context": Context }> {
  function honoMiddleware(app: App<{ "hono.context": Context }>): App {
    // Hono starts on a request at once, so its first middleware takes the passage before another can arrive.
    let arriving: Passage | undefined;
    const passages = new WeakMap<Context, Passage>();
    const passageOf = (c: Context): Passage => passages.get(c) as Passage;
    const hono = new Hono()
      .use(async (c, next) => {
        passages.set(c, arriving as Passage);
        arriving = undefined;
        // Variables from Hono middleware further out stay in reach, as they would in one Hono app.
        const outer = passageOf(c).env["hono.context"] as Context | undefined;
        for (const [name, value] of Object.entries(outer?.var ?? {})) c.set(name as never, value as never);
        await next();
        // Taken here, because for HEAD Hono goes on to drop the body without closing it.
        passageOf(c).response = c.res;
      })
      .use(handler)
      .all("*", (c) => callInner(app as App, c, passageOf(c)))
      .onError((error, c) => {
        // An HTTPException is the middleware's answer. Any other error is for the Rack layers outside.
        if (!("getResponse" in error)) throw error;
        const response = error.getResponse();
        return c.newResponse(response.body, response);
      });

    return async (env) => {
      // Changing the headers is how a middleware tells the layers inside.
      const request = withEnv(requestFromEnv(env, env.SCRIPT_NAME + env.PATH_INFO, true), env);
      const passage: Passage = { env, upload: request.body, headers: new Map(request.headers) };
      const context = contextFor(env) as Context["executionCtx"];
      const second = hostArgument(env, request) as object;
      try {
        arriving = passage;
        const response = await hono.fetch(request, second, context);
        passage.over = true;
        return await toTriple(passage.response ?? response, passage);
      } catch (error) {
        passage.over = true;
        if (passage.inner) discardBody(env, passage.inner.body);
        throw error;
      }
    };
  }
  return Object.defineProperty(Object.assign(honoMiddleware, { provides: ["hono.context"] }), "name", {
    value: handler.name || honoMiddleware.name,
  });
}

async function callInner(app: App, c: Context, passage: Passage): Promise<Response> {
  const { env } = passage;
  env["hono.context"] = c;
  for (const name of new Set([...passage.headers.keys(), ...c.req.raw.headers.keys()])) {
    const key = keyOfHeader(name);
    const value = c.req.raw.headers.get(name);
    if (!key || value === passage.headers.get(name)) continue;
    if (value === null) delete env[key];
    else env[key] = decodeHeader(value);
  }
  // A middleware may have replaced the request, to limit its body, or teed it with clone().
  const { body: upload } = c.req.raw;
  if (upload && !upload.locked && upload !== passage.upload) {
    env["rack.input"] = createInput(upload);
  }
  await takeBodyBack(c, env);

  const triple = ownTriple(await app(env));
  const [status, headers] = triple;
  const body = bodyProxy(triple[2], () => {});
  if (passage.over) discardBody(env, body);
  const stream = allowsBody(status) ? toLazyStream(body) : null;
  passage.inner = { status, body, stream };
  addHonoHeaders(c, triple);
  // Fetch can't make a 101.
  return setResponse(c, newResponse(stream, Math.max(status, 200), wireHeaders(headers)));
}

async function toTriple(response: Response, { env, inner }: Passage): Promise<Triple> {
  if (!inner) return tripleFromResponse(env, response);
  if (response.body === inner.stream && !inner.stream?.locked) {
    // Only the head was touched, so the body goes on as what it was.
    const status = inner.status < 200 && response.status === 200 ? inner.status : response.status;
    return [status, headersToRecord(response.headers), inner.body];
  }
  const [status, headers, body] = await tripleFromResponse(env, response);
  return [status, headers, bodyProxy(body, () => inner.body.close())];
}
