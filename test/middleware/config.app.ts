import { Builder, config } from "edge-rack";
import { echo } from "./samples/composition.ts";

export default new Builder()
  .map("/config", (it) => it.use(config, async (env) => (env.REQUEST_METHOD = await "PUT")).run(echo))
  .toApp();
