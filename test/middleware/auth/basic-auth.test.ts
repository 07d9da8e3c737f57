import { basicAuth } from "edge-rack";
import { expect, test } from "vitest";
import { ask, basic, whoami } from "./ask.ts";

const app = basicAuth(whoami, { users: { ana: "sésame", bo: (env) => env["fetch.bindings"].PASSWORD } });

test("reads UTF-8 and Latin-1, under a scheme in any case", async () => {
  expect((await ask(app, basic("ana:sésame"))).body).toBe("ana");
  expect((await ask(app, basic("ana:sésame", "latin1").replace("Basic", "bAsIc "))).body).toBe("ana");
});

test.each(["ana:", "ana:sésame!", "ana:sésamf", "eve:sésame", ":", "constructor:", "__proto__:[object Object]"])(
  "refuses %s",
  async (login) => expect((await ask(app, basic(login))).status).toBe(401),
);

test.each(["Basic", "Basic !!!", basic("no colon")])("answers 400 to %s", async (header) => {
  expect((await ask(app, header)).status).toBe(400);
});

test("reads a password from the bindings, and fails when it is unset", async () => {
  expect((await ask(app, basic("bo:pw"), { bindings: { PASSWORD: "pw" } })).body).toBe("bo");
  await expect(ask(app, basic("bo:undefined"))).rejects.toThrow("the password of bo is missing");
});

test("says so when a password's function is asynchronous", async () => {
  const eager = basicAuth(whoami, { users: { ana: async () => "pw" } });
  await expect(ask(eager, basic("ana:pw"))).rejects.toThrow("the password of ana is a promise");
});

test("waits for an asynchronous verdict", async () => {
  const slow = basicAuth(whoami, { verify: async (_user, password) => password === "" });
  expect((await ask(slow, basic("ana:"))).status).toBe(200);
  expect((await ask(slow, basic("ana:x"))).status).toBe(401);
});

test("quotes the realm", async () => {
  const { headers } = await ask(basicAuth(whoami, { realm: 'a "b" \\', users: {} }));
  expect(headers["www-authenticate"]).toBe('Basic realm="a \\"b\\" \\\\", charset="UTF-8"');
});

test.each([
  [undefined, "an object such as { realm, verify, users }"],
  ["Admin", "an object such as { realm, verify, users }"],
  [{}, "give either verify"],
  [{ users: {}, verify() {} }, "give either verify"],
  [{ users: { ana: undefined } }, "the password of ana is missing"],
  [{ users: {}, realm: "a\nb" }, "must be one line"],
  [{ username: "ana" }, "there is no option username"],
])("bad options %# fail when the stack is built", (options, message) => {
  expect(() => basicAuth(whoami, options)).toThrow(message);
});
