import { BadRequest } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";

test("envFor makes the env of a URL, headers and keys", async () => {
  const env = envFor("https://a.example:8443/x/../y?z", {
    method: "put",
    headers: { "X-A": "é" },
    input: "é",
    REMOTE_ADDR: "::1",
  });
  expect(env).toMatchObject({ REQUEST_METHOD: "PUT", PATH_INFO: "/y", QUERY_STRING: "z", SERVER_PORT: "8443" });
  expect(env).toMatchObject({ HTTP_X_A: "é", CONTENT_LENGTH: "2", REMOTE_ADDR: "::1", "rack.url_scheme": "https" });
  expect(await env["rack.input"].read()).toHaveLength(2);
});

test("a response is read to its end, with its background work and its log", async () => {
  const app = (env) => {
    env["fetch.wait_until"](
      new Promise((resolve) => setTimeout(resolve, 5)).then(() => env["rack.errors"].puts("late")),
    );
    return [201, { "Set-Cookie": "a=1", "x-a": "日本" }, ["[1", "]"].values()];
  };
  const response = await new MockRequest(app).post("/");
  expect(response).toMatchObject({
    status: 201,
    ok: true,
    errors: "late\n",
    headers: { "set-cookie": ["a=1"], "x-a": "日本" },
  });
  expect(response.json()).toEqual([1]);
  await expect(new MockRequest(app).get("/", { fatal: true })).rejects.toThrow("wrote to rack.errors: late");
});

test("a BadRequest is a response, and any other error rejects", async () => {
  const failing = (error) => new MockRequest(() => Promise.reject(error)).get("/");
  expect(await failing(new BadRequest("no", 422))).toMatchObject({ status: 422, body: "no\n" });
  await expect(failing(new Error("bug"))).rejects.toThrow("bug");
});

test("a Headers object and a Blob's type reach the app", () => {
  const body = new Blob(["a"], { type: "text/csv" });
  const env = envFor("/", { method: "POST", headers: new Headers({ "x-a": "1" }), body });
  expect(env).toMatchObject({ HTTP_X_A: "1", CONTENT_TYPE: "text/csv" });
});

test.each([
  [{ jsn: {} }, "there is no option jsn"],
  [{ json: {}, body: "" }, "either json or body"],
  [{ body: { a: 1 } }, "a body can't be Object"],
  [{ body: new URLSearchParams("a=1") }, "give a form as params"],
])("the options %o are refused with: %s", (options, message) => {
  expect(() => envFor("/", { method: "POST", ...options })).toThrow(message);
});

test("bytes that have a close() are closed once", async () => {
  let closes = 0;
  const body = Object.assign(Uint8Array.of(97), { close: () => closes++ });
  expect([(await new MockRequest(() => [200, {}, body]).get()).body, closes]).toEqual(["a", 1]);
});
