import { runtime } from "edge-rack";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => [200, { "content-type": "text/html" }, ["ok"]];

onEveryHost(import.meta.url, (host) => {
  test("runtime reaches the client", async () => {
    expect((await host.request("/small")).headers["x-runtime"]).toMatch(/^\d+\.\d{6}$/);
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => runtime(ok, { name: "my app" })).toThrow('runtime: name is "my app"');
});
