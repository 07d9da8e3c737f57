import { clientIp } from "../http/client.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App } from "../protocol/types.ts";
import { addressMatcher } from "./shared/address-ranges.ts";

/** Options of `ipFilter`. Each lists addresses, CIDR ranges and `"private"` (loopback and the private ranges). */
export interface IpFilterOptions {
  /** Only these clients get in. Default: all. */
  allow?: readonly string[];
  /** These never do, even if `allow` covers them. Default: none. */
  deny?: readonly string[];
}

/**
 * Answers 403 to clients by their address, as `trustedProxies` gives it. A client whose address is unknown is refused.
 *
 * @example builder.use(ipFilter, { allow: ["203.0.113.0/24", "2001:db8::/32"], deny: ["203.0.113.7"] })
 */
export function ipFilter(app: App, options: IpFilterOptions): App {
  checkApp("ipFilter", app);
  checkOptionNames("ipFilter", options, "allow", "deny");
  const allowed = matcherOf(options, "allow");
  const denied = matcherOf(options, "deny");
  if (!allowed && !denied) throw new TypeError("ipFilter: give allow, deny or both");

  return (env) => {
    const address = clientIp(env);
    if (address === undefined) return refuse(env, 403, "Forbidden: the client's address is unknown\n");
    if (!denied?.(address) && (allowed?.(address) ?? true)) return app(env);
    return refuse(env, 403, `Forbidden: ${address} is not allowed\n`);
  };
}

/** A list that is named must be set: an unset variable would otherwise let everybody in. */
function matcherOf(options: IpFilterOptions, name: keyof IpFilterOptions): ((address: string) => boolean) | undefined {
  if (!(name in options)) return undefined;
  const list = options[name] as readonly string[];
  checkOption(`ipFilter: ${name}`, list, Array.isArray(list), 'an array such as ["203.0.113.0/24"]');
  return addressMatcher(`ipFilter: ${name}`, list);
}
