import { once } from "node:events";
import { createServer } from "node:http";
import { createGunzip, gunzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../../support/hosts.ts";

const PAGE = "<p>from the origin</p>".repeat(200);

const origin = createServer(async (request, response) => {
  const { url, method } = request;
  if (url === "/page") return response.writeHead(200, { "content-type": "text/html", etag: '"v1"' }).end(PAGE);
  if (url === "/events") return response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
  response.end(`${method} ${Buffer.concat(await request.toArray())}`);
});
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => void origin.close().closeAllConnections());

function declare(host) {
  const gzip = { "accept-encoding": "gzip" };
  const logIn = async () => (await host.request("/login")).headers["set-cookie"][0].split(";")[0];
  const logged = (request) =>
    expect.poll(async () => (await host.request("/log")).json().filter((line) => line.includes(request)));

  /** Reads an endless stream as far as `wanted`, and leaves. */
  async function readUntil(path, headers, wanted) {
    const incoming = await host.open(path, { headers: { ...gzip, ...headers } });
    let received = "";
    for await (const chunk of incoming.headers["content-encoding"] ? incoming.pipe(createGunzip()) : incoming) {
      received += chunk;
      if (received.includes(wanted)) break;
    }
    incoming.destroy();
    return received;
  }

  test("a socket needs the session, can change it, and is logged once", async () => {
    const [refusal] = await once(new WebSocket(`${host.url}/chat`), "error");
    expect(refusal.message).toContain("401");
    const socket = new WebSocket(`${host.url}/chat?in`, {
      headers: { ...gzip, cookie: await logIn(), "x-mood": "glad" },
    });
    const [[{ headers }]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
    socket.send("hello");
    expect([String((await once(socket, "message"))[0]), headers["set-cookie"].length]).toEqual([
      "Ada (glad): hello",
      1,
    ]);
    socket.close();
    await once(socket, "close");
    await logged("/chat?in").toEqual([expect.stringContaining('" 101 ')]);
  });

  test("events arrive as they are sent, resume after last-event-id, and are logged when the client leaves", async () => {
    const received = await readUntil("/feed", { cookie: await logIn(), "last-event-id": "4" }, "id: 6");
    expect(received).toMatch(/^:\n\nid: 5\ndata: Ada\n\nid: 6/);
    await logged("/feed").toEqual([expect.stringContaining('" 200 ')]);
  });

  test("an origin's page is compressed and revalidated", async () => {
    const { headers, bytes } = await host.request("/page", { headers: gzip });
    expect([String(gunzipSync(bytes)), headers.etag]).toEqual([PAGE, 'W/"v1"']);
    expect((await host.request("/page", { headers: { ...gzip, "if-none-match": headers.etag } })).status).toBe(304);
  });

  test("an origin's events are not held back", async () => {
    expect(await readUntil("/events", {}, "\n\n")).toBe("data: 1\n\n");
  });

  test("a form that a layer has read reaches the origin byte for byte", async () => {
    const body = "_method=put&a=%c3%a9+b";
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    expect((await host.request("/", { method: "POST", headers, body })).body).toBe(`PUT ${body}`);
  });
}

onEveryHost(import.meta.url, declare, () => ({ vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}` } }));
