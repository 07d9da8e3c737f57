import { once } from "node:events";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { onEveryHost } from "../support/hosts.ts";

const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });
const LOGIN = { authorization: `Basic ${btoa("ana:pw")}` };

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  test("a form goes through the whole suite, and comes back compressed", async () => {
    const body = `_method=put&text=${"x".repeat(2000)}`;
    const headers = { ...form().headers, ...LOGIN, "accept-encoding": "gzip" };
    const answer = await host.request("/suite", { method: "POST", headers, body });
    expect(JSON.parse(gunzipSync(answer.bytes))).toEqual({ method: "PUT", body });
    expect(answer.headers.etag).toMatch(/^W\/"/);
  });

  test("a WebSocket opens through the whole suite, and does not keep the lock", async () => {
    const headers = { ...LOGIN, "accept-encoding": "gzip", "if-none-match": "*" };
    const socket = new WebSocket(`${host.url}/suite?socket`, { headers });
    await once(socket, "open");
    expect((await host.request("/suite", { headers: LOGIN })).status).toBe(200);
    socket.send("ping");
    expect(String((await once(socket, "message"))[0])).toBe("ping");
    socket.close();
    await noted("socket").toEqual(["onStart", "onCommit", "onFinish"]);
    await expect.poll(host.log).toMatch(/ ana \[.*"GET \/suite\?socket HTTP\/1.1" 101 - /);
  });
});
