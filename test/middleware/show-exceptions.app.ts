import { BadRequest, Builder, lint, RackRequest, showExceptions, showStatus } from "edge-rack";

const routes = {
  async throw(env) {
    const { say = "boom" } = await new RackRequest(env).params();
    throw new TypeError(say, { cause: new RangeError("deeper") });
  },
  refuse: () => Promise.reject(new BadRequest("too big", 413)),
  empty: () => [404, { "x-kept": "yes" }, []],
  full: () => [404, {}, ["no such order"]],
  detail(env) {
    env["rack.showstatus.detail"] = new RackRequest(env).query.say;
    return [410, { etag: '"old"' }, new Set(["replaced"]).values()];
  },
};

const strictOnRequest = (app) => async (env) => {
  const response = await app(env);
  if (env.QUERY_STRING === "strict") response[1]["content-security-policy"] = "default-src 'none'";
  return response;
};

export default new Builder()
  .use(strictOnRequest)
  .use(showExceptions)
  .use(showStatus)
  .use(lint)
  .run((env) => (routes[env.PATH_INFO.split("/")[1]] ?? routes.empty)(env))
  .toApp();
