import { randomBytes } from "node:crypto";
import { on, once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createServer as createVite } from "vite";
import { afterAll, beforeAll, expect, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { CHROMIUM, useBrowser } from "../../support/browser.ts";
import { onEveryHost } from "../../support/hosts.ts";
import { freePort } from "../../support/programs.ts";

const MEGABYTE = Buffer.alloc(2 ** 20);
const ANSWERS = {
  "/members": "HTTP/1.1 401 Unauthorized\r\nwww-authenticate: Bearer\r\ncontent-length: 7\r\n\r\nsign in",
  "/unproven": "HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n",
};

const sockets = new WebSocketServer({
  noServer: true,
  perMessageDeflate: { threshold: 2 ** 30 },
  handleProtocols: (offered) => offered.has("chat.v2") && "chat.v2",
}).on("headers", (lines) => lines.push("set-cookie: a=1", "set-cookie: b=2"));
const origin = createServer().on("upgrade", (request, socket, head) => {
  socket.on("error", () => {});
  if (request.url === "/never") return socket.resume().on("end", () => socket.destroy());
  if (ANSWERS[request.url]) return socket.end(ANSWERS[request.url]);
  socket.cork();
  sockets.handleUpgrade(request, socket, head, (opened) => {
    // In one packet with the 101.
    opened.on("error", () => {}).send("hello");
    socket.uncork();
    origin.emit("opened", opened, request);
  });
});

let site = "";
let vite = null;
const writeWord = (word) =>
  writeFile(join(site, "word.js"), `document.body.textContent = "${word}"; import.meta.hot.accept();`);

beforeAll(async () => {
  await once(origin.listen(0, "127.0.0.1"), "listening");
  site = await mkdtemp(join(tmpdir(), "edge-rack-vite-"));
  await writeFile(join(site, "index.html"), '<!doctype html><body><script type="module" src="/word.js"></script>');
  await writeWord("first");
  const server = { host: "127.0.0.1", port: await freePort() };
  vite = await (await createVite({ root: site, configFile: false, logLevel: "silent", server })).listen();
});
afterAll(async () => {
  for (const socket of sockets.clients) socket.terminate();
  origin.close();
  await vite.close();
  await rm(site, { recursive: true });
});

const newPage = useBrowser();
const closing = (socket) => once(socket, "close").then(([code, reason]) => `${code} ${reason}`);

/** Sends numbered megabytes until the other side stops taking them, and says how many that was. */
async function sendUntilStalled(socket, most) {
  for (let count = 1; count <= most; count++) {
    const taken = new Promise((resolve) => socket.send(Buffer.from(MEGABYTE).fill(count), () => resolve(true)));
    if (!(await Promise.race([taken, sleep(500)]))) return count;
  }
  return most;
}

onEveryHost(
  import.meta.url,
  (host) => {
    async function connect(protocols = [], headers = {}) {
      const client = new WebSocket(`${host.url}/live/chat?room=1`, protocols, { headers });
      const [[server, request], [answer], [greeting]] = await Promise.all([
        once(origin, "opened"),
        once(client, "upgrade"),
        once(client, "message"),
      ]);
      return { client, server, request, answer, greeting: String(greeting) };
    }
    const handshake = {
      connection: "upgrade",
      upgrade: "websocket",
      "sec-websocket-version": "13",
      "sec-websocket-key": `${"A".repeat(22)}==`,
    };

    test("relays the handshake, with its headers and subprotocol", async () => {
      const headers = { cookie: "id=7", origin: "https://shop.example" };
      const { client, request, answer, greeting } = await connect(["chat.v1", "chat.v2"], headers);
      expect(request).toMatchObject({ url: "/chat?room=1", headers: { ...headers, "x-forwarded-prefix": "/live" } });
      expect([client.protocol, answer.headers["set-cookie"], greeting]).toEqual(["chat.v2", ["a=1", "b=2"], "hello"]);
    });

    test("carries text and bytes both ways, in order", async () => {
      const { client, server } = await connect();
      server.on("message", (data, binary) => server.send(data, { binary }));
      const sent = ["", "\ufeffé😀", Buffer.alloc(0), randomBytes(126), "x".repeat(70_000), randomBytes(3 * 2 ** 20)];
      const echoes = on(client, "message");
      for (const message of sent) client.send(message);
      for (const message of sent) {
        const [data, binary] = (await echoes.next()).value;
        expect([binary, data.equals(Buffer.from(message))]).toEqual([typeof message !== "string", true]);
      }
    });

    test("answers the origin's pings, and joins its fragments", async () => {
      const { client, server } = await connect();
      server.send(Buffer.from("é").subarray(0, 1), { binary: false, fin: false });
      server.ping("there?");
      server.send(Buffer.from("é").subarray(1), { fin: true });
      const [[pong], [message]] = await Promise.all([once(server, "pong"), once(client, "message")]);
      expect([String(pong), String(message)]).toEqual(["there?", "é"]);
    });

    test.each([
      ["client", 1000, "done"],
      ["client", 4001, "é"],
      ["client", 1001, ""],
      ["client", undefined, undefined],
      ["server", 1000, "done"],
      ["server", 4001, "é"],
      ["server", 1012, ""],
      ["server", undefined, undefined],
    ])("when the %s closes with %s, both ends hear it, after the last message", async (side, code, reason) => {
      const { client, server } = await connect();
      const [closer, other] = side === "client" ? [client, server] : [server, client];
      const heard = Promise.all([
        once(other, "message").then(([data]) => data.length),
        closing(other),
        closing(closer),
      ]);
      closer.send(MEGABYTE);
      closer.close(code, reason);
      const expected = `${code ?? 1005} ${reason ?? ""}`;
      expect(await heard).toEqual([MEGABYTE.length, expected, expected]);
    });

    test("when one connection breaks, so does the other", async () => {
      const first = await connect();
      first.client.terminate();
      expect(await closing(first.server)).toBe("1006 ");
      const second = await connect();
      second.server.terminate();
      // Deno can't drop a client without a closing frame.
      expect(await closing(second.client)).toMatch(host.runtime === "deno" ? /^1011 / : /^1006 /);
    });

    test.each(["client", "server"])(
      "a %s that stops reading holds the other end back, and loses nothing",
      async (side) => {
        const { client, server } = await connect();
        const [reader, writer] = side === "client" ? [client, server] : [server, client];
        const messages = on(reader, "message", { close: ["close"] });
        reader.pause();
        const count = await sendUntilStalled(writer, 48);
        if (side === "client" || host.does("Slows a WebSocket client")) expect(count).toBeLessThan(48);
        else expect(count).toBe(48);
        writer.close(1000);
        reader.resume();
        const numbers = await Array.fromAsync(messages, ([data]) => data.at(-1));
        expect(numbers).toEqual(Array.from({ length: count }, (_, index) => index + 1));
      },
    );

    if (!host.does("Slows a WebSocket client")) {
      test("a client that can't be slowed is closed before it fills the memory", async () => {
        const { client, server } = await connect();
        const closed = closing(client);
        server.pause();
        await sendUntilStalled(client, 96);
        // The closing frame is lost if the connection is reset under a client that is still sending.
        expect(await closed).toMatch(/^(1013 the origin reads too slowly|1006 )$/);
      });
    }

    test("passes the origin's refusal on", async () => {
      expect(await host.request("/live/members", { headers: handshake })).toMatchObject({
        status: 401,
        headers: { "www-authenticate": "Bearer" },
        body: "sign in",
      });
    });

    test("answers 502 for a 101 that is no acceptance, and 504 for no answer", async () => {
      expect((await host.request("/live/unproven", { headers: handshake })).status).toBe(502);
      expect((await host.request("/hasty/never", { headers: handshake })).status).toBe(504);
    });

    test("hangs up on the origin when a layer replaces the 101", async () => {
      const closed = once(origin, "opened").then(([server]) => closing(server));
      expect((await host.request("/live/chat", { headers: { ...handshake, "x-veto": "1" } })).status).toBe(403);
      expect(await closed).toMatch(/^100[56] /);
    });

    test.skipIf(!CHROMIUM)("Vite updates a page in a browser, without a reload", async () => {
      const page = await newPage();
      const opened = [];
      const connected = new Promise((resolve) =>
        page.on(
          "websocket",
          (socket) => opened.push(new URL(socket.url()).port) && socket.on("framereceived", resolve),
        ),
      );
      await page.goto(host.url);
      await connected;
      await page.evaluate("window.kept = true");
      await writeWord(`changed on ${host.name}`);
      await expect.poll(() => page.textContent("body")).toBe(`changed on ${host.name}`);
      // Had the proxy failed, Vite's client would have gone straight to Vite's own port.
      expect([opened, await page.evaluate("window.kept")]).toEqual([[String(host.port)], true]);
      await page.close();
    });
  },
  async () => ({
    vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}`, VITE: vite.resolvedUrls.local[0] },
  }),
);
