import { ignoreIfAsync } from "../builder/layer.ts";
import { type ProxyTrust, TRUST_KEY } from "../http/forwarded.ts";
import { passingOn } from "../protocol/app.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";
import { addressMatcher } from "./shared/address-ranges.ts";

/** Options of `trustedProxies`. */
export interface TrustedProxiesOptions {
  /**
   * The peers to believe: addresses, CIDR ranges and `"private"` (loopback and the private ranges), or a synchronous
   * function of an address. `[]` believes nobody. Default: `["private"]`.
   */
  proxies?: readonly string[] | ((address: string) => boolean);
  /** The headers that your proxies write. The other family is ignored, as clients can forge it. Default: `x-forwarded`. */
  headers?: "x-forwarded" | "forwarded";
}

/**
 * Says whose forwarded headers decide a request's `ip`, `scheme`, `host` and `port`. Put it first.
 *
 * @example builder.use(trustedProxies, { proxies: ["private", "203.0.113.0/24"] })
 */
export function trustedProxies(app: App, options: TrustedProxiesOptions = {}): App {
  checkApp("trustedProxies", app);
  checkOptionNames("trustedProxies", options, "proxies", "headers");
  const { proxies = ["private"], headers = "x-forwarded" } = options;
  const known = headers === "x-forwarded" || headers === "forwarded";
  checkOption("trustedProxies: headers", headers, known, '"x-forwarded" or "forwarded"');
  const trust: ProxyTrust = {
    trusts: typeof proxies === "function" ? synchronous(proxies) : matcher(proxies),
    headers,
  };
  return passingOn(app, (env) => {
    env[TRUST_KEY] = trust;
    return app(env);
  });
}

/** A promise is truthy, so an async test would believe every peer. */
function synchronous(test: (address: string) => boolean): (address: string) => boolean {
  return (address) => {
    const verdict = test(address);
    if (ignoreIfAsync(verdict)) throw new TypeError("trustedProxies: the proxies function must not be async");
    return verdict;
  };
}

function matcher(proxies: readonly string[]): (address: string) => boolean {
  checkOption("trustedProxies: proxies", proxies, Array.isArray(proxies), "an array of ranges, or a function");
  return addressMatcher("trustedProxies", proxies);
}
