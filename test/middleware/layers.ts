import * as rack from "edge-rack";
import { tracing } from "edge-rack/otel";

const allow = () => true;
const declines = () => [404, {}, []];

/** Every exported middleware, set to let a plain request through. `orders.test.ts` fails if one is missing. */
export const LAYERS = {
  basicAuth: (app) => rack.basicAuth(app, { verify: allow }),
  bearerAuth: (app) => rack.bearerAuth(app, { verify: allow }),
  digestAuth: (app) => rack.digestAuth(app, { secret: "nonces", password: () => "open" }),
  bodyLimit: (app) => rack.bodyLimit(app, { bytes: 1000 }),
  cascade: (app) => rack.cascade([declines, app]),
  commonLogger: (app) => rack.commonLogger(app, { write() {} }),
  config: (app) => rack.config(app, () => {}),
  cors: (app) => rack.cors(app, { origin: "*" }),
  etag: (app) => rack.etag(app, { noCacheControl: "no-cache" }),
  events: (app) => rack.events(app, [{ onFinish() {} }]),
  hostAuthorization: (app) => rack.hostAuthorization(app, { hosts: ["example.org"] }),
  ipFilter: (app) => rack.ipFilter(app, { deny: ["203.0.113.0/24"] }),
  limits: (app) => rack.limits(app, { params: 100 }),
  railsCookies: (app) => rack.railsCookies(app, { secretKeyBase: "s".repeat(64) }),
  rateLimit: (app) => rack.rateLimit(app, { limit: 1000 }),
  sendfile: (app) => rack.sendfile(app, { variation: "x-sendfile" }),
  serveStatic: (app) => rack.serveStatic(app, { urls: ["/assets"], source: rack.memorySource({ "/assets/a": "a" }) }),
  session: (app) => rack.session(app, { secrets: "s".repeat(64) }),
  tracing: (app) => tracing(app),
  ...Object.fromEntries(
    `cache conditionalGet contentLength contentType csrf deflater errorHandler head inflater legacyHeaders lint lock
    logger methodOverride nullLogger recursive requestId rewindableInput runtime secureHeaders showExceptions
    showStatus timeout trustedProxies`
      .split(/\s+/)
      .map((name) => [name, (app) => Reflect.get(rack, name)(app)]),
  ),
};
