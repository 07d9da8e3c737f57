import { type App, Builder, cache, deflater, memoryCacheStore, proxy } from "edge-rack";

/** Each runtime has its own words for an origin that fails. A fault of ours would still reach the client as a 500. */
function unlogged(app: App): App {
  return (env) => {
    env["rack.errors"] = { puts() {}, write() {}, flush() {} };
    return app(env);
  };
}

/** `cache` and `proxy` in front of the two origins of origins.ts. The store is small, so that it evicts all the time. */
export function gatewaySite(): App {
  const store = memoryCacheStore({ bytes: 1_000_000 });
  const gateway = (origin = "", timeoutSeconds = 20): App =>
    new Builder()
      .use(cache, { store, bodyBytes: 30_000, waitSeconds: 1 })
      .use(deflater)
      .run(proxy(origin, { timeoutSeconds }))
      .toApp();
  return new Builder()
    .map("/gateway/steady", (mount) => mount.run(gateway(process.env.STEADY_ORIGIN)))
    .map("/gateway/failing", (mount) => mount.use(unlogged).run(gateway(process.env.FAILING_ORIGIN, 0.1)))
    .toApp();
}
