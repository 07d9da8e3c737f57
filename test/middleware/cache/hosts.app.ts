import { Builder, cache, deflater, errorHandler, proxy, text } from "edge-rack";

let arrived = 0;
const origin = proxy(process.env.ORIGIN);
const counted = (app) => (env) => {
  arrived++;
  return app(env);
};

export default new Builder()
  .use(errorHandler)
  .map("/arrived", (mount) => mount.run(() => text(String(arrived))))
  .use(counted)
  .map("/impatient", (mount) => mount.use(cache, { waitSeconds: 0.2 }).run(origin))
  .use(cache, { bodyBytes: 100_000, waitSeconds: 60 })
  .use(deflater)
  .run(origin)
  .toApp();
