import { type App, commonLogger, json, type Store } from "edge-rack";
import { stack } from "../../examples/app.ts";
import { gatewaySite } from "./gateway.ts";
import { Ledger } from "./ledger.ts";
import { routes } from "./routes.ts";
import { storedSite } from "./stored.ts";

/**
 * The example site, with the soak's routes inside its whole stack, and `/ledger`, `/stored` and `/gateway` outside it.
 * `plant` is a layer around those routes, with which a test shows that a check can fail.
 */
export function soaked(store: Store, plant = (app: App): App => app): App {
  const ledger = new Ledger();
  const site = stack()
    .swap(commonLogger, commonLogger, { write() {} })
    .map("/soak", (mount) => routes(mount.use(plant) as Parameters<typeof routes>[0], ledger))
    .toApp();
  const stored = storedSite(store);
  const gateway = gatewaySite();
  return (env) => {
    if (env.PATH_INFO === "/ledger") return json(ledger.accounts());
    env["rack.errors"] = ledger.errors;
    env["rack.response_finished"].push(ledger.begin("request", env));
    if (env.PATH_INFO.startsWith("/gateway/")) return gateway(env);
    return env.PATH_INFO === "/stored" ? stored(env) : site(env);
  };
}
