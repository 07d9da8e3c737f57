import { once } from "node:events";
import { PassThrough } from "node:stream";
import { text, timeout } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => text("ok");
const get = (app, url = "/", options = {}) => new MockRequest(app).get(url, { lint: true, ...options });

onEveryHost(import.meta.url, (host) => {
  const seen = (id) => expect.poll(async () => (await host.request(`/seen?${id}`)).json());

  // This comes first, because on workerd an isolate's first log line runs pending microtasks.
  test("answers 503, aborts the signal, and cleans up after the late answer", async () => {
    const response = await host.request("/slow/late?late", { headers: { "x-name": "Ada" } });
    expect([response.status, response.body]).toEqual([503, "Service Unavailable: no answer within 0.05 s\n"]);
    await seen("late").toEqual(["TimeoutError Ada", "closed", "finished 503"]);
    await expect.poll(host.log).toContain("timeout: GET /slow/late: no answer");
  });

  test("logs a late failure", async () => {
    expect((await host.request("/slow/fails")).status).toBe(503);
    await expect.poll(host.log).toContain("failed after all");
  });

  test("refuses a late handshake", async () => {
    const [error] = await once(new WebSocket(`${host.url}/slow/socket?socket`), "error");
    expect(error.message).toContain("503");
    await host.request("/slow/drip");
    await seen("socket").toEqual([]);
  });

  test("answers a client whose upload has stalled", async () => {
    const body = new PassThrough();
    body.write("half");
    const incoming = await host.open("/slow/reads", { method: "POST", body, headers: { "content-length": 8 } });
    incoming.destroy();
    expect(incoming.statusCode).toBe(503);
  });

  test("leaves a body all the time that it needs", async () => {
    expect((await host.request("/slow/drip")).body).toBe("in the end");
  });
});

test.each([
  [5, "{ seconds }"],
  [{ seconds: "5" }, "a number above 0"],
  [{ seconds: Number.POSITIVE_INFINITY }, "a number above 0, up to"],
])("refuses %o when the stack is built", (options, message) => {
  expect(() => timeout(ok, options)).toThrow(message);
});

test("the shorter of two timeouts aborts the signal, and an app that stops for it is not logged", async () => {
  const app = ({ "rack.timeout.signal": signal }) =>
    new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  const { status, errors } = await get(timeout(timeout(app, { seconds: 60 }), { seconds: 0.01 }));
  expect([status, errors]).toEqual([503, "timeout: GET /: no answer within 0.01 s\n"]);
});
