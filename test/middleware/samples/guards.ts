// A small site behind all the guards, for their fixtures. It takes notes, which a test reads at /seen.

import {
  BadRequest,
  bodyLimit,
  conditionalGet,
  cors,
  cspNonce,
  etag,
  hostAuthorization,
  html,
  json,
  lint,
  requestId,
  secureHeaders,
  text,
  timeout,
  webSocket,
} from "edge-rack";

export const seen = {};
export const note = (env, what) => (seen[env.QUERY_STRING] = [...(seen[env.QUERY_STRING] ?? []), what]);
const SHARED = Object.freeze([200, Object.freeze({ vary: "accept", "x-total": "7", "x-hidden": "1" }), "shared"]);

const routes = {
  "/refuse": () => {
    throw new BadRequest("no such colour", 422);
  },
  "/own": () => [200, { "access-control-allow-origin": "*", "x-frame-options": "DENY" }, "own"],
  "/socket": (env) => webSocket(env, { open: (socket) => socket.send("open") }),
  "/id": (env) => json([env["rack.request_id"], env.HTTP_X_REQUEST_ID]),
  "/login": () => [200, { "set-cookie": "user=ada; path=/" }, "in"],
  "/cookie": (env) => text(env.HTTP_COOKIE ?? "none"),
  "/page": (env) => {
    const [status, headers, body] =
      html(`<title></title><script nonce="${cspNonce(env)}">document.title += "ours"</script>
      <script>document.title += " injected"</script>`);
    return [status, { ...headers, etag: '"page"', "cache-control": "no-cache" }, body];
  },
};

export const site = (env) => routes[env.PATH_INFO]?.(env) ?? SHARED;

const noteStatus = (app) => (env) => {
  env["rack.response_finished"].push((_env, status) => note(env, status));
  return app(env);
};

export const guarded = (builder) =>
  builder
    .use(noteStatus)
    .use(requestId)
    .use(secureHeaders, { contentSecurityPolicy: { defaultSrc: ["'self'"], "script-src": ["'nonce'"] } })
    .use(cors, { origin: ["https://App.example:443/"], credentials: true, exposeHeaders: ["x-total"] })
    .use(hostAuthorization, { hosts: ["127.0.0.1", ".shop.example"] })
    .use(timeout)
    .use(bodyLimit, { bytes: 10 })
    .use(lint)
    .use(conditionalGet)
    .use(etag)
    .run(site);
