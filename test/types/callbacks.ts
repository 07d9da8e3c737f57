// Compiled, never run: each @ts-expect-error fails the test if its line compiles.
import {
  type App,
  Builder,
  basicAuth,
  bearerAuth,
  config,
  csrf,
  type Env,
  type MiddlewareLike,
  memoryStore,
  type RateLimitOptions,
  rateLimit,
  router,
  type Session,
  session,
  text,
} from "edge-rack";
import { toHonoMiddleware } from "edge-rack/hono";
import { Hono, type MiddlewareHandler } from "hono";

declare const secrets: string;
declare function own(app: App, options: { pick(id: number, env: Env): string; data?: unknown }): App;

// A middleware's callbacks see the keys of the layers outside it.
new Builder()
  .use(session, { secrets })
  .use(rateLimit, { limit: 1, key: (env) => env["rack.session"].get<string>("user"), store: memoryStore() })
  .use(csrf, { skip: async (env) => env["rack.session"].get("robot") === true })
  .use(config, (env) => env["rack.session"].set("token", env["rack.csrf_token"]()))
  .use(own, { pick: (id, env) => id.toFixed() + env["rack.csrf_token"](), data: 1 })
  .use(bearerAuth, { verify: (token, env) => env["rack.session"].get<string>(token) })
  .use(rateLimit, { limit: 1, key: (env) => env.REMOTE_USER })
  .run(
    router((r) =>
      r
        .get("/", (env) => text(env.REMOTE_USER ?? "a token with no owner"))
        .use(basicAuth, { users: {} })
        .use(rateLimit, { limit: 1, key: (env) => env.REMOTE_USER.toLowerCase() + env["rack.session"].get("tenant") })
        .get("/me", (env) => text(env.REMOTE_USER)),
    ),
  );

// @ts-expect-error: the session comes later
new Builder().use(config, (env) => env["rack.session"].clear()).use(session, { secrets });
// @ts-expect-error: and it is not there while its own secret is read
new Builder().use(session, { secrets: (env) => env["rack.session"].get("secret") });
// @ts-expect-error: a token need not have an owner
new Builder().use(bearerAuth, { token: "t" }).run((env) => text(env.REMOTE_USER));
// @ts-expect-error: options are still checked
new Builder().use(session, { secrets }).use(rateLimit, { limit: 1, keys: () => "" });
// @ts-expect-error: and so are the callbacks' results
new Builder().use(session, { secrets }).use(rateLimit, { limit: 1, key: (env) => env["rack.session"] });

const hono = new Hono();
hono.use(toHonoMiddleware(session, { secrets }));
hono.get("/", (c) => c.text(c.get("rack.env")["rack.session"].get<string>("user") ?? ""));

// Programs that know nothing of this.
declare const options: RateLimitOptions;
const withSession = new Builder().use(session, { secrets });
withSession.use(rateLimit, options).use(config, (env: Env) => env);
withSession.use(config, (env) => (env["rack.session"] as Session).clear());
export const anyBuilder: Builder = withSession;
export const guarded: Builder = new Builder().use(bearerAuth, { token: "t" });
export const byHand: App = bearerAuth((env: Env) => text(env.PATH_INFO), { token: "t" });
export function add<Args extends unknown[]>(builder: Builder, middleware: MiddlewareLike<Args>, ...args: Args) {
  return builder.use(middleware, ...args).insertAfter("lint", middleware, ...args);
}
export function limit<Keys, Options extends RateLimitOptions>(builder: Builder<Keys>, given: Options) {
  return builder.use(rateLimit, given).use(config, (env) => env.PATH_INFO);
}
const statements = new Hono<{ Bindings: { NAME: string }; Variables: { id: number } }>();
statements.use(toHonoMiddleware(session, { secrets }));
statements.get("/", toHonoMiddleware(csrf), (c) => c.text(c.env.NAME + c.get("id") + c.get("rack.env").PATH_INFO));
export const handlers: MiddlewareHandler[] = [toHonoMiddleware(session, { secrets })];
type Own = { Bindings: { NAME: string }; Variables: { id: number } };
export const annotated: MiddlewareHandler<Own> = toHonoMiddleware(session, { secrets });
export const chained: Hono<Own> = new Hono<Own>().use(toHonoMiddleware(session, { secrets }));
export const bare: Hono = new Hono().use(toHonoMiddleware(session, { secrets }));
statements.use((c, next) => toHonoMiddleware(session, { secrets: c.env.NAME })(c, next));
export class Logged<Keys> extends Builder<Keys> {
  override use<Args extends unknown[], Provides = unknown>(
    middleware: MiddlewareLike<Args, Provides, Keys>,
    ...args: NoInfer<Args>
  ): Builder<Keys & Provides> {
    return super.use(middleware, ...args);
  }
}
