import { Builder, ipFilter, text, trustedProxies } from "edge-rack";

export default new Builder()
  .use(trustedProxies, { proxies: ["127.0.0.1"] })
  .use(ipFilter, { allow: ["203.0.113.0/24", "2001:db8::/32"], deny: ["203.0.113.7", "::ffff:203.0.113.128/121"] })
  .run(() => text("in"))
  .toApp();
