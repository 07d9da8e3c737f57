import { after, Builder, commonLogger, deflater, errorHandler, etag, proxy, secureHeaders, timeout } from "edge-rack";

const { ORIGIN, VITE } = process.env;

const veto = (app) => (env) => after(app(env), (response) => (env.HTTP_X_VETO ? [403, {}, []] : response));

export default new Builder()
  .use(errorHandler)
  .use(commonLogger)
  .use(secureHeaders)
  .use(timeout)
  .use(deflater)
  .use(etag)
  .use(veto)
  .map("/live", (b) => b.run(proxy(ORIGIN, { keepPrefix: false })))
  .map("/hasty", (b) => b.run(proxy(ORIGIN, { keepPrefix: false, timeoutSeconds: 0.2 })))
  .run(proxy(VITE))
  .toApp();
