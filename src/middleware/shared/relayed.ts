/**
 * Where `proxy` tells `cache` about the live body that it relays: `true` if reading it fails when the origin breaks
 * off, and `false` if it may just end.
 */
export const RELAYED_KEY = "rack.proxy.checked";
