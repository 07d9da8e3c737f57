import { on, once } from "node:events";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost, RUNTIMES } from "../../support/hosts.ts";

function declare(host) {
  if (host.runtime === "node") {
    test("a handshake is told that the bridge takes no sockets", async () => {
      const [error] = await once(new WebSocket(`${host.url}/plain`), "error");
      expect(error.message).toContain("501");
    });
    return;
  }

  test.each(["/plain", "/after", "/cors", "/rack", "/changed"])(
    "a socket mounted at %s talks and closes",
    async (path) => {
      const socket = new WebSocket(host.url + path, ["chat"]);
      const messages = on(socket, "message");
      const next = async () => String((await messages.next()).value[0]);
      const [{ headers }] = await once(socket, "upgrade");
      expect([await next(), socket.protocol, headers["x-before"]]).toEqual([path, "chat", "1"]);
      socket.send("é");
      expect(await next()).toBe("é");
      socket.close(4001);
      await expect.poll(async () => (await host.request("/closes")).json()[path]).toBe(4001);
      expect(host.log()).not.toMatch(/Error/);
    },
  );
}

for (const hono of [4, 5]) describe(`Hono ${hono}`, () => onEveryHost(import.meta.url, declare, { hono }, RUNTIMES));
