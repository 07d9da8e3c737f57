import { Builder, bodyLimit, deflater, etag, json, proxy, timeout } from "edge-rack";

const { ORIGIN, DEAD_ORIGIN } = process.env;

export default new Builder()
  .map("/dead", (b) => b.run(proxy(DEAD_ORIGIN)))
  .map("/hasty", (b) => b.run(proxy(ORIGIN, { timeoutSeconds: 0.2, keepPrefix: false })))
  .map("/shop", (b) => b.run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/squeezed", (b) => b.use(deflater).run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/inner", (b) => b.run(proxy(`${ORIGIN}/base/`, { keepPrefix: false })))
  .map("/impatient", (b) => b.use(timeout, { seconds: 0.5 }).run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/abrupt", (b) => b.use(timeout, { seconds: 0.02 }).run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/tagged", (b) => b.use(etag).run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/limited", (b) => b.use(bodyLimit, { bytes: 100_000 }).run(proxy(ORIGIN)))
  .map("/memory", (b) => b.run(() => json(process.memoryUsage()["Deno" in globalThis ? "external" : "arrayBuffers"])))
  .run(proxy(ORIGIN))
  .toApp();
