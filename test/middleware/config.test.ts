import { config } from "edge-rack";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => [200, { "content-type": "text/html" }, ["ok"]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();

  test("config is awaited before the app runs", async () => {
    expect((await json("/config")).method).toBe("PUT");
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => config(ok, {})).toThrow("a function of env");
});
