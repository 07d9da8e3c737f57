import { bearerAuth } from "edge-rack";
import { expect, test } from "vitest";
import { ask, whoami } from "./ask.ts";

const app = bearerAuth(whoami, { realm: "API", token: ["12|old", (env) => env["fetch.bindings"].TOKEN] });

const bindings = { TOKEN: "new==" };

test.each([
  ["Bearer 12|old", 200, undefined],
  ["bearer new==", 200, undefined],
  [undefined, 401, 'Bearer realm="API"'],
  ["Basic new==", 401, 'Bearer realm="API"'],
  ["Bearer new=", 401, 'Bearer realm="API", error="invalid_token"'],
  ["Bearer", 400, 'Bearer realm="API", error="invalid_request"'],
  ["Bearer a b", 400, 'Bearer realm="API", error="invalid_request"'],
])("answers %s with %d", async (header, status, challenge) => {
  const response = await ask(app, header, { bindings });
  expect([response.status, response.headers["www-authenticate"]]).toEqual([status, challenge]);
});

test("admits nobody while its binding is unset", async () => {
  await expect(ask(app, "Bearer undefined")).rejects.toThrow("token is missing");
});

test.each([
  ["t0ken", /^bearerAuth: give it as { token }$/],
  [{ token: undefined }, "token is missing"],
  [{ token: [] }, "empty list"],
])("bad options %# fail when the stack is built", (options, message) => {
  expect(() => bearerAuth(whoami, options)).toThrow(message);
});
