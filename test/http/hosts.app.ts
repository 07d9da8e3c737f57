import { Builder } from "../../src/builder/builder.ts";
import { fromFetch } from "../../src/fetch/from-fetch.ts";
import { contentDisposition } from "../../src/http/content-disposition.ts";
import { mimeType } from "../../src/http/mime.ts";
import { RackRequest } from "../../src/http/request.ts";
import { RackResponse } from "../../src/http/response.ts";
import { json } from "../../src/http/triples.ts";
import { csrf, session } from "../../src/index.ts";
import { limits } from "../../src/middleware/limits.ts";
import { trustedProxies } from "../../src/middleware/trusted-proxies.ts";

const params = async (env) => json(await new RackRequest(env).params());

const parseFirst = (app) => async (env) => {
  const request = new RackRequest(env);
  await (request.hasForm ? request.form() : request.json());
  return app(env);
};

// Straight from its socket, a Worker has no peer address.
const fromLoopback = (app) => (env) => app(Object.assign(env, { REMOTE_ADDR: "127.0.0.1" }));

function client(env) {
  const { ip, url, cookies } = new RackRequest(env);
  return json({ ip, url, cookies });
}

function download() {
  const headers = { "Content-Type": mimeType("a.csv"), "Content-Disposition": contentDisposition("日本.csv") };
  return new RackResponse("é,", 200, headers).write("b").setCookie("a", "é 1").deleteCookie("b").finish();
}

export default new Builder()
  .map("/params", (route) => route.run(params))
  .map("/small", (route) => route.use(limits, { bodyBytes: 16, indexArrays: true }).run(params))
  .map("/json", (route) => route.run(async (env) => json(await new RackRequest(env).json())))
  .map("/webhook", (route) =>
    route.use(parseFirst).run(fromFetch(async (request) => new Response(await request.text()))),
  )
  .map("/client", (route) =>
    route
      .use(fromLoopback)
      .use(trustedProxies, { proxies: ["127.0.0.0/8"] })
      .run(client),
  )
  .map("/csrf", (route) =>
    route
      .use(fromLoopback)
      .use(session, { secrets: ["s".repeat(64)] })
      .use(csrf)
      .run((env) => json([env["rack.csrf_token"](), new RackRequest(env).url])),
  )
  .map("/download", (route) => route.run(download))
  .map("/redirect", (route) => route.run(() => new RackResponse().redirect("/café?a=%20").finish()))
  .toApp();
