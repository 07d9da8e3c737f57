import { Builder, logger, requestId } from "edge-rack";

function speak(env) {
  env["rack.logger"].warn("heard", { at: env.SCRIPT_NAME });
  return [204, {}, []];
}

export default new Builder()
  .map("/text", (text) => text.use(logger).run(speak))
  .map("/json", (json) => json.use(logger, { format: "json" }).use(requestId).run(speak))
  .toApp();
