import ipaddr from "ipaddr.js";
import { isPrivateAddress } from "../../http/forwarded.ts";

/** Tests whether an address is in a list of addresses, CIDR ranges and `"private"`. `owner` is named in errors. */
export function addressMatcher(owner: string, list: readonly string[]): (address: string) => boolean {
  const withPrivate = list.includes("private");
  const ranges = list.filter((item) => item !== "private").map((item) => parseRange(owner, item));
  return (text) => {
    if (withPrivate && isPrivateAddress(text)) return true;
    if (ranges.length === 0 || !ipaddr.isValid(text)) return false;
    const address = ipaddr.process(text);
    return ranges.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits));
  };
}

function parseRange(owner: string, range: string): [ipaddr.IPv4 | ipaddr.IPv6, number] {
  const [network = "", bits] = String(range).split("/");
  // The library also reads "10.1" and "010.0.0.1", as addresses that their author hardly meant.
  if (ipaddr.IPv4.isValidFourPartDecimal(network) || ipaddr.IPv6.isValid(network)) {
    const address = ipaddr.process(network);
    if (bits === undefined) return [address, address.kind() === "ipv4" ? 32 : 128];
    if (ipaddr.isValidCIDR(range)) {
      const [written, length] = ipaddr.parseCIDR(range);
      // Clients' IPv4 addresses are compared as such, so a range in ::ffff:0:0/96 must be too.
      return written.kind() !== address.kind() && length >= 96 ? [address, length - 96] : [written, length];
    }
  }
  throw new TypeError(`${owner}: "${range}" is not an address, a range such as 10.0.0.0/8, or "private"`);
}
