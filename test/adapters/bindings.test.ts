import { serve } from "edge-rack/node";
import { expect, test } from "vitest";
import { SERVERS, useProjects } from "../rackup/project.ts";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(
  import.meta.url,
  (host) => {
    test("serve gives the app its bindings", async () => {
      expect((await host.request("/")).json()).toBe("thé");
    });
  },
  { hosts: ["node", "deno", "bun"], vars: { WORD: "thé" } },
);

test("bindings that are no object are refused, and not quoted", async () => {
  await expect(serve(() => [204, {}, []], { port: 0, bindings: "hush" })).rejects.toThrow(
    /^serve: bindings must(?!.*hush)/,
  );
});

const project = useProjects();

test.each(SERVERS.filter((name) => name !== "workerd"))(
  "rackup -s %s fills them from .dev.vars and the environment, which wins",
  async (runtime) => {
    const { serve: rackup } = project({
      "config.ru": 'run(({ "fetch.bindings": { IN_FILE, IN_ENV, IN_BOTH } }) => json([IN_FILE, IN_ENV, IN_BOTH]));',
      ".dev.vars": "IN_FILE=file\nIN_BOTH=file\n",
    });
    const server = await rackup(["-s", runtime], { vars: { IN_ENV: "env", IN_BOTH: "env" } });
    expect((await server.request("/")).json()).toEqual(["file", "env", "env"]);
  },
  120_000,
);
