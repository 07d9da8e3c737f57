import { once } from "node:events";
import { lock, readBodyText, recursive } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  async function leaveWhileHolding(mount, id, milliseconds) {
    const socket = await host.socket();
    socket.write(`GET ${mount}/hold?${id} HTTP/1.1\r\nhost: localhost\r\nx-hold: ${milliseconds}\r\n\r\n`);
    await noted(id).toContain("holding");
    socket.resetAndDestroy();
  }

  test("lock lets one request in at a time, until its body is closed", async () => {
    const answers = await Promise.all(Array.from({ length: 12 }, () => host.request("/lock")));
    expect(answers.map(({ headers, body }) => [headers["x-others"], body])).toEqual(Array(12).fill(["0", "ticktick"]));
  });

  test("a holder whose client leaves finishes its work, and then releases the lock", async () => {
    await leaveWhileHolding("/lock", "early", 300);
    expect((await host.request("/lock")).status).toBe(200);
    expect(await json("/notes?early")).toEqual(["holding", "done"]);
  });

  test("a client that leaves a stream releases the lock", async () => {
    const incoming = await host.open("/lock/endless");
    const waiting = host.request("/lock");
    await once(incoming, "data");
    incoming.destroy();
    expect((await waiting).status).toBe(200);
  });

  test("a full queue and a long wait are answered with 503", async () => {
    const incoming = await host.open("/narrow/endless");
    const answers = await Promise.all([host.request("/narrow"), host.request("/narrow")]);
    incoming.destroy();
    expect(answers.map(({ status, body }) => `${status} ${body.match(/too \w+/)}`).sort()).toEqual([
      "503 too long",
      "503 too many",
    ]);
    await expect.poll(async () => (await host.request("/narrow")).status).toBe(200);
  });

  if (host.name === "workerd") {
    test("a holder that the runtime drops loses the lock", async () => {
      await leaveWhileHolding("/dropped", "dropped", 60_000);
      expect((await host.request("/dropped")).status).toBe(200);
    });

    test("a slow holder that is alive keeps it", async () => {
      await leaveWhileHolding("/lock", "slow", 4000);
      await host.request("/lock");
      expect(await json("/notes?slow")).toEqual(["holding", "done"]);
    });
  }
});

test("a bad option is refused when the stack is built", () => {
  expect(() => lock(ok, { waitSeconds: Number.POSITIVE_INFINITY })).toThrow("up to 86400");
});

test("is released when the app throws, or a layer outside drops the body", async () => {
  const locked = lock((env) => (env.QUERY_STRING ? JSON.parse("{") : [200, {}, ["x"].values()]), { queue: 0 });
  expect(() => locked(envFor("/?throw"))).toThrow(SyntaxError);
  await new MockRequest((env) => [locked(env)[0], {}, []]).get();
  expect(locked(envFor())[0]).toBe(200);
});

test("lets the holder's own include through", async () => {
  const app = (env) => (env.PATH_INFO === "/" ? env["rack.recursive.include"](env, "/part") : ok());
  expect(await readBodyText(recursive(lock(app, { queue: 0 }))(envFor())[2])).toBe(TEXT);
});
