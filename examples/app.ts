import {
  type App,
  Builder,
  bodyLimit,
  commonLogger,
  conditionalGet,
  csrf,
  deflater,
  etag,
  methodOverride,
  requestId,
  runtime,
  type Session,
  secureHeaders,
  serveStatic,
  session,
} from "edge-rack";
import { site } from "./php-rack.ts";
import { account } from "./site/account.ts";
import { assets } from "./site/assets.ts";
import { demos } from "./site/demos.ts";
import { live } from "./site/live.ts";
import { requireSecret, sessionSecret } from "./site/secret.ts";

/** The whole site, outermost layer first. A `use` wraps only what follows it, so the demos have no session. */
export function stack(): Builder<{ "rack.session": Session }> {
  return new Builder()
    .use(commonLogger, { write: console.log })
    .use(requestId)
    .use(runtime)
    .use(secureHeaders, { contentSecurityPolicy: "default-src 'self'" })
    .use(requireSecret)
    .use(deflater)
    .use(conditionalGet)
    .use(etag)
    .use(serveStatic, { urls: ["/assets"], source: assets })
    .use(bodyLimit, { bytes: 8 * 2 ** 20 })
    .use(methodOverride)
    .map("/demo", demos)
    .use(session, { secrets: sessionSecret })
    .use(csrf)
    .map("/account", (mount) => mount.run(account))
    .map("/live", (mount) => mount.run(live))
    .run(site);
}

export const app: App = stack().toApp();
