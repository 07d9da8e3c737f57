import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { serve } from "edge-rack/node";
import { expect, test } from "vitest";
import { clientFor } from "../support/client.ts";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(
  import.meta.url,
  (host) => {
    const ask = async (path) => (await host.request(path)).json();
    const start = async (graceSeconds) => clientFor(await ask(`/start?${graceSeconds}`));

    test("after graceSeconds an endless body is broken and closed", async () => {
      const client = await start(0.1);
      const ending = (await client.open("/body")).toArray().catch(() => "broken");
      expect(await ask("/close")).toEqual(["called", "closed"]);
      expect(await ending).toBe("broken");
      await expect(client.request("/")).rejects.toThrow("ECONNREFUSED");
    });

    test.each(["/handler", "/work"])("after graceSeconds close() stops waiting for an endless %s", async (path) => {
      (await start(0.1)).request(path).catch(() => {});
      await expect.poll(() => ask("/events")).toEqual(["called"]);
      expect(await ask("/close")).toEqual(["called"]);
    });

    test("a connection that has sent nothing does not delay close()", async () => {
      const client = await start(3600);
      const socket = await client.socket();
      expect(await ask("/close")).toEqual([]);
      socket.destroy();
    });

    const startSized = async (options) => clientFor(await ask(`/start-sized?${JSON.stringify(options)}`));

    if (host.name === "node") {
      test("an idle connection is promised 75 seconds", async () => {
        const { headers } = await (await startSized({})).request("/text?1", { headers: { connection: "keep-alive" } });
        expect(headers["keep-alive"]).toBe("timeout=75");
      });
    }

    // Deno closes no idle connection.
    if (host.name !== "deno") {
      test("keepAliveSeconds ends an idle connection, but not a download that the client has paused", async () => {
        const client = await startSized({ keepAliveSeconds: 1 });
        const size = 24 * 2 ** 20;
        const paused = await Promise.all(["/text", "/bytes", "/blob"].map((path) => client.open(`${path}?${size}`)));
        await sleep(200);
        const idle = await client.socket();
        const started = performance.now();
        idle.write("GET /text?1 HTTP/1.1\r\nhost: a\r\n\r\n");
        await once(idle.resume(), "close");
        expect(performance.now() - started).toBeGreaterThan(1000);
        for (const download of paused) expect(Buffer.concat(await download.toArray()).length).toBe(size);
      });
    }
  },
  { hosts: ["deno", "bun", "node"] },
);

test.each([
  [{ host: "127.0.0.1" }, "there is no option host"],
  [{ port: Number.NaN }, "port is NaN"],
  [{ port: 65_536 }, "from 0 to 65535"],
  [{ keepAliveSeconds: 0 }, "keepAliveSeconds is 0"],
  [{ graceSeconds: -1 }, "graceSeconds is -1"],
])("serve refuses %o", async (options, message) => {
  await expect(serve(() => [204, {}, []], { port: 0, ...options })).rejects.toThrow(message);
});
