import { type App, Builder, json, RackRequest, rateLimit, type Store, session } from "edge-rack";

/** A small site whose sessions and counters are in a shared store. The query says what to do to the session. */
export function storedSite(store: Store): App {
  const key = (env: Parameters<App>[0]) => String(new RackRequest(env).query.visitor);
  return new Builder()
    .use(rateLimit, { limit: 1e9, key, store, failOpen: false })
    .use(session, { store })
    .run(async (env) => {
      const { visitor, action, slot = "", value = "", wait } = new RackRequest(env).query as Record<string, string>;
      const state = env["rack.session"];
      if (action === "look") return json({ data: state.toObject(), flash: state.takeFlash() });
      if (action === "logOut") state.destroy();
      if (action === "logIn") {
        state.regenerate();
        state.set("user", visitor);
      }
      if (action === "write") {
        await new Promise((resolve) => setTimeout(resolve, Number(wait)));
        state.set(slot, value);
        state.flash(slot, value);
      }
      return json(state.get("user") ?? "stranger");
    })
    .toApp();
}
