import { Builder, commonLogger, proxy } from "edge-rack";

const { ORIGIN } = process.env;

export default new Builder()
  .map("/plain", (b) => b.run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/logged", (b) => b.use(commonLogger).run(proxy(ORIGIN, { keepPrefix: false })))
  .toApp();
