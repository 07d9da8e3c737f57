import ipaddr from "ipaddr.js";
import { ignoreIfAsync } from "../builder/layer.ts";
import { isPrivateAddress, type ProxyTrust, TRUST_KEY } from "../http/forwarded.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App } from "../protocol/types.ts";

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
  return (env) => {
    env[TRUST_KEY] = trust;
    return app(env);
  };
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
  const trustsPrivate = proxies.includes("private");
  const ranges = proxies.filter((proxy) => proxy !== "private").map(parseRange);
  return (text) => {
    if (trustsPrivate && isPrivateAddress(text)) return true;
    if (ranges.length === 0 || !ipaddr.isValid(text)) return false;
    const address = ipaddr.process(text);
    return ranges.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits));
  };
}

function parseRange(proxy: string): [ipaddr.IPv4 | ipaddr.IPv6, number] {
  const [network = "", bits] = String(proxy).split("/");
  // The library also reads "10.1" and "010.0.0.1", as addresses that their author hardly meant.
  if (ipaddr.IPv4.isValidFourPartDecimal(network) || ipaddr.IPv6.isValid(network)) {
    if (ipaddr.isValidCIDR(proxy)) return ipaddr.parseCIDR(proxy);
    const address = ipaddr.process(network);
    if (bits === undefined) return [address, address.kind() === "ipv4" ? 32 : 128];
  }
  throw new TypeError(`trustedProxies: "${proxy}" is not an address, a range such as 10.0.0.0/8, or "private"`);
}
