import { recursive } from "edge-rack";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });
const ok = () => [200, { "content-type": "text/html" }, ["ok"]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  test("a forward keeps the method and body, and starts where recursive is mounted", async () => {
    expect(await json("/site/old?/new%3Fa=1", form("x=1"))).toEqual(["POST", "/site", "/new", "a=1", "x=1", null]);
  });

  test.each(["/admin", "//admin", "/x/../admin", "/%2561dmin"])("a forward to %s meets the guard", async (path) => {
    expect((await host.request(`/site/old?${path}`)).status).toBe(403);
  });

  test("an include is a plain GET that leaves the request's body alone", async () => {
    const answer = await json("/site/page", { method: "POST", headers: { range: "bytes=0-1" }, body: "mine" });
    expect(answer).toEqual({ part: ["GET", "/site", "/part", "n=1", "", null], body: "mine" });
  });

  test.each(["/site/old?/old", "/site/loop"])("the loop at %s ends in a logged 500", async (path) => {
    expect((await host.request(path)).status).toBe(500);
    await expect.poll(host.log).toContain(`over 10 forwards and includes deep at ${path.match(/\/\w+$/)}`);
  });

  test("a forward is no error to showExceptions or events", async () => {
    expect((await json("/watched/old?/new"))[2]).toBe("/new");
    await noted("/new").toEqual(["onStart", "onFinish", "onStart", "onCommit", "onSend", "onFinish"]);
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => recursive(ok, { depth: 0 })).toThrow("from 1 to 100");
});
