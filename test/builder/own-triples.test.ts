import * as rack from "edge-rack";
import { envFor } from "edge-rack/mock";
import { describe, expect, test } from "vitest";

// These layers hand on the triple that they were given, and the Builder makes no second copy of it.
const LAYERS = {
  bodyLimit: [{ bytes: 10 }],
  commonLogger: [{ write() {} }],
  conditionalGet: [],
  cors: [],
  deflater: [],
  errorHandler: [],
  etag: [],
  hostAuthorization: [{ hosts: ["example.com"] }],
  limits: [],
  methodOverride: [],
  rateLimit: [{ limit: 100, skip: (env) => env.QUERY_STRING === "skip" }],
  requestId: [],
  secureHeaders: [],
  session: [{ secrets: "a secret for this test alone, over 32 bytes" }],
  timeout: [],
  trustedProxies: [],
};

const greeter = (app) => async (env) => {
  const response = await app(env);
  response[1]["set-cookie"].push(`visitor=${env.PATH_INFO}`);
  return response;
};

describe.each(["at once", "later"])("a shared triple, given %s", (when) => {
  const shared = [200, { "Content-Type": "text/plain", "set-cookie": ["theme=dark"] }, ["Hello"]];
  const app = () => (when === "later" ? Promise.resolve(shared) : shared);

  async function expectApart(inner) {
    const stack = new rack.Builder().use(greeter).run(inner).toApp();
    for (const [path, query] of [
      ["/ana", ""],
      ["/ben", "?skip"],
      ["/cy", ""],
    ]) {
      const [, headers] = await stack(envFor(`http://example.com${path}${query}`));
      expect(headers).toMatchObject({ "content-type": "text/plain", "set-cookie": ["theme=dark", `visitor=${path}`] });
    }
    expect(shared[1]).toEqual({ "Content-Type": "text/plain", "set-cookie": ["theme=dark"] });
  }

  test.each(Object.entries(LAYERS))("stays apart for each visitor behind %s, applied by hand", (name, args) =>
    expectApart(Reflect.get(rack, name)(app, ...args)),
  );

  test("stays apart behind csrf", () => expectApart(rack.session(rack.csrf(app), ...LAYERS.session)));

  test("stays apart behind a layer that keeps a built-in's answer", async () => {
    let kept = null;
    const keeper = (inner) => async (env) => (kept ??= await inner(env));
    await expectApart(new rack.Builder().use(rack.requestId).use(keeper).use(rack.etag).run(app).toApp());
    expect(kept[1]["x-request-id"]).toBeUndefined();
  });
});
