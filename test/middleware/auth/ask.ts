import { MockRequest } from "edge-rack/mock";

export const whoami = (env) => [200, { "content-type": "text/plain" }, [String(env.REMOTE_USER)]];

export const ask = (app, authorization, { url = "/", ...options } = {}) =>
  new MockRequest(app).request(options.method ?? "GET", url, {
    lint: true,
    HTTP_AUTHORIZATION: authorization,
    ...options,
  });

export const basic = (login, encoding = "utf8") => `Basic ${Buffer.from(login, encoding).toString("base64")}`;
