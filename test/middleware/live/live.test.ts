import { on, once } from "node:events";
import { eventStream, readBody, webSocket } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../../support/hosts.ts";

test("an event's type or id can't forge a field", async () => {
  const [, , body] = eventStream(async (events) => events.send({ id: "1\ndata: forged" }));
  await expect(readBody(body)).rejects.toThrow("id can't hold CR, LF or NUL");
});

test.each([
  ["text", "{ data, event, id, retry }"],
  [{ price: 1 }, "price"],
  [{ retry: 0.5 }, "retry is 0.5"],
])("the event %o, which a browser would ignore, is an error", async (event, message) => {
  await expect(readBody(eventStream(async (events) => events.send(event))[2])).rejects.toThrow(message);
});

test("mistaken options are refused, and a class may hold a socket's handlers", () => {
  expect(() => eventStream(async function* () {})).toThrow("no generator");
  expect(() => eventStream(() => {}, { heartbeat: 1 })).toThrow("heartbeatSeconds");
  expect(() => webSocket(envFor("/"), { onMessage() {} })).toThrow("onMessage");
  expect(() => webSocket(envFor("/"), { pingSeconds: 0 })).toThrow("pingSeconds is 0");
  expect(() => webSocket(envFor("/"), { protocols: "chat" })).toThrow("an array of names");
  class Room {
    members = [];
  }
  expect(webSocket(envFor("/"), new Room())[0]).toBe(426);
});

onEveryHost(import.meta.url, (host) => {
  const seen = (id) => expect.poll(async () => (await host.request(`/seen?${id}`)).json());

  async function connect(path, protocols = [], options = {}) {
    const socket = new WebSocket(host.url + path, protocols, { headers: { "x-name": "Ada" }, ...options });
    const messages = on(socket, "message");
    const closed = once(socket, "close").then(([code, reason]) => `${code} ${reason}`);
    const [{ headers }] = await once(socket, "upgrade");
    const next = () => messages.next().then(({ value: [data, binary] }) => (binary ? [...data] : String(data)));
    return { socket, headers, next, closed, greeting: await next() };
  }

  describe("webSocket", () => {
    test.each(["/chat", "/slow-chat"])(
      "%s carries text and bytes, with the headers that layers added",
      async (path) => {
        const { socket, headers, greeting, next } = await connect(`${path}?${path}`, ["other", "chat.v2", "chat.v1"]);
        expect([greeting, socket.protocol, headers["set-cookie"]]).toEqual([
          "hello Ada chat.v2",
          "chat.v2",
          ["a=1", "b=2"],
        ]);
        socket.send("é");
        socket.send(new Uint8Array([7, 8]));
        expect([await next(), await next()]).toEqual(["é", [1, 7, 8]]);
        socket.close(4001, "done");
        await seen(path).toEqual(["4001 done"]);
      },
    );

    test.each([
      ["bye", "4000 as asked"],
      ["throw", "1011 "],
      ["reserved", "1011 "],
      ["object", "1011 "],
      ["ramble", `4002 ${"é".repeat(61)}`],
      ["é".repeat(51), "1009 a message holds at most 100 bytes"],
    ])("the message %s closes both ends with %s", async (message, expected) => {
      const id = encodeURIComponent(message);
      const { socket, closed } = await connect(`/chat?${id}`);
      socket.send(message);
      expect(await closed).toBe(expected);
      await seen(id).toEqual([expected]);
    });

    test("a broken connection is reported once, as 1006", async () => {
      (await connect("/chat?broken")).socket.terminate();
      await seen("broken").toEqual(["1006 "]);
    });

    const handshake = {
      connection: "upgrade",
      upgrade: "websocket",
      "sec-websocket-version": "13",
      "sec-websocket-key": `${"A".repeat(22)}==`,
    };

    test("agrees to no subprotocol when it speaks none of the client's", async () => {
      const socket = await host.socket();
      const lines = Object.entries({ ...handshake, host: "a", "sec-websocket-protocol": "other, another" });
      socket.write(`GET /chat HTTP/1.1\r\n${lines.map((line) => `${line.join(": ")}\r\n`).join("")}\r\n`);
      const head = String((await once(socket, "data"))[0]);
      socket.destroy();
      expect(head).toMatch(/^HTTP\/1.1 101/);
      expect(head).not.toMatch(/sec-websocket-protocol/i);
    });

    // A Worker can't send a ping.
    if (host.runtime !== "workerd") {
      test("pings a silent client, and drops one that does not answer", async () => {
        const alive = await connect("/chat?ping-alive");
        const pings = on(alive.socket, "ping");
        await connect("/chat?ping-dead", [], { autoPong: false });
        for (let count = 0; count < 3; count++) await pings.next();
        await seen("ping-dead").toEqual(["1006 "]);
        alive.socket.send("still here");
        expect(await alive.next()).toBe("still here");
        alive.socket.terminate();
      });
    }

    test("a layer that replaces the 101 keeps the socket from opening", async () => {
      expect(await host.request("/chat", { headers: { ...handshake, "x-deny": "1" } })).toMatchObject({
        status: 403,
        body: "denied",
      });
    });

    test("what is no handshake is refused", async () => {
      expect((await host.request("/chat")).status).toBe(426);
      expect((await host.request("/chat", { headers: { ...handshake, "sec-websocket-key": "short" } })).status).toBe(
        400,
      );
    });

    test("an offer of another protocol leaves a request as it is, where the runtime lets it in", async () => {
      const headers = { connection: "upgrade, http2-settings", upgrade: "h2c", "http2-settings": "" };
      expect((await host.request("/size", { headers })).body).toBe("0");
      const posted = await host.request("/size", { method: "POST", headers, body: "abc" });
      expect(posted).toMatchObject(
        host.does("Serves a request that has a body and offers") ? { body: "3" } : { status: 400 },
      );
    });

    if (host.runtime === "workerd") {
      test("a Fetch handler's own socket, such as a Durable Object's, passes through the stack", async () => {
        const { socket, headers, greeting } = await connect("/native");
        expect([greeting, headers["set-cookie"]]).toEqual(["native", ["a=1", "b=2"]]);
        socket.terminate();
      });
    }
  });

  describe("eventStream", () => {
    test("sends events whose text stays text", async () => {
      const { headers, body } = await host.request("/news");
      expect(headers["content-type"]).toBe("text/event-stream");
      expect(body.split("\n\n")).toEqual([
        ":",
        "data: one\ndata: two\ndata: \ndata: event: forged",
        'event: price\nid: 7\nretry: 500\ndata: {"é":1}',
        "event: ping\ndata: ",
        "",
      ]);
    });

    test("sends heartbeats, and ends when the client leaves", async () => {
      let received = "";
      for await (const chunk of await host.open("/quiet?quiet")) {
        received += chunk;
        if (received.length >= 9) break;
      }
      expect(received).toMatch(/^(:\n\n){3}/);
      await seen("quiet").toEqual(["left"]);
    });

    if (host.name === "bun") {
      test("outlives Bun's idle timeout", async () => {
        expect((await host.request("/patient")).body).toContain("data: at last");
      });
    }
  });

  if (["deno", "bun", "node"].includes(host.name)) {
    test("close() tells open sockets that the server is going away", async () => {
      const { closed } = await connect("/chat");
      host.program.child.kill("SIGTERM");
      expect(await closed).toMatch(/^1001 /);
      await expect.poll(host.log, { timeout: 3000 }).toMatch(/closed\n$/);
    });
  }
});

describe.each(["2025-06-01", "2026-12-01"])("at compatibility date %s", (compatibilityDate) => {
  onEveryHost(
    import.meta.url,
    (host) => {
      test.each([
        [1000, "done", "1000 done"],
        [4001, "", "4001 "],
        [undefined, undefined, "1005 "],
      ])("a client that closes with %s hears the same back", async (code, reason, expected) => {
        const socket = new WebSocket(`${host.url}/chat`);
        await once(socket, "message");
        socket.close(code, reason);
        expect((await once(socket, "close")).join(" ")).toBe(expected);
      });

      test("webSocket answers a call over a service binding", async () => {
        expect((await host.request("/call-chat")).json()).toEqual([101, "hello Worker undefined"]);
      });
    },
    { hosts: ["workerd"], worker: { compatibilityDate, name: "self", serviceBindings: { SELF: "self" } } },
  );
});
