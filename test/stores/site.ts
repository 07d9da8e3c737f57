import { Builder, json, RackRequest, rateLimit, session, text } from "edge-rack";
import { together } from "./together.ts";

/** Long enough that a busy machine is never taken for a store that is down. */
export const PATIENCE = 120;

const ok = () => text("ok");

function account(env) {
  const state = env["rack.session"];
  if (env.PATH_INFO === "/login") {
    state.regenerate();
    state.set("user", "Zoë");
  }
  if (env.PATH_INFO === "/add") state.set("items", (state.get("items") ?? 0) + 1);
  if (env.PATH_INFO === "/logout") state.destroy();
  return json(state.toObject());
}

/** One store, reached directly at `/store`, through `session` at `/account`, and through `rateLimit` if it counts. */
export function siteOver(store) {
  const site = new Builder()
    .map("/store", (direct) =>
      direct.run(async (env) => {
        const [method, ...args] = await new RackRequest(env).json();
        return json({ result: await store[method](...args, env) });
      }),
    )
    .map("/expecting", (direct) =>
      direct.run(async (env) => {
        const [expected, method, ...args] = await new RackRequest(env).json();
        const call = async () => store[method](...args, env, expected);
        return json((await call().catch((error) => error.name)) ?? null);
      }),
    )
    .map("/together", (inner) =>
      inner.run(async (env) => json(await together(store, env, await new RackRequest(env).json()))),
    )
    .map("/account", (inner) => inner.use(session, { store }).run(account));
  if (!store.increment) return site.toApp();
  const policy = {
    limit: 100,
    windowSeconds: 600,
    storeTimeoutSeconds: PATIENCE,
    key: (env) => env.QUERY_STRING,
    store,
  };
  return site
    .map("/open", (inner) => inner.use(rateLimit, { ...policy, name: "open" }).run(ok))
    .map("/closed", (inner) => inner.use(rateLimit, { ...policy, name: "closed", failOpen: false }).run(ok))
    .toApp();
}
