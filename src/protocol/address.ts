/** A dual-stack socket reports an IPv4 peer as `::ffff:192.0.2.1`. */
export function unmapped<Address extends string | undefined>(address: Address): Address {
  return address?.replace(/^::ffff:(?=\d+\.)/i, "") as Address;
}
