// `lint` reads every body, so only without it does the runtime send the origin's stream by itself.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { onEveryHost } from "../../support/hosts.ts";

const CODED = gzipSync(randomBytes(300_000));
/** The declared lengths of the uploads that the origin got. */
const uploads = [];

const origin = createServer((request, response) => {
  if (request.method === "POST") return uploads.push(request.headers["content-length"]) && request.pipe(response);
  const [, action, framing] = request.url.split("/");
  response.setHeader("content-encoding", "gzip");
  if (action !== "untyped") response.setHeader("content-type", "text/html");
  if (framing === "sized") response.setHeader("content-length", CODED.length);
  response.write(CODED.subarray(0, 100));
  if (action === "begun") origin.emit("begun", response);
  else if (action === "cut") response.write("more", () => response.destroy());
  else response.end(CODED.subarray(100));
});
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => {
  origin.close();
  origin.closeAllConnections();
});

onEveryHost(
  import.meta.url,
  (host) => {
    test("a small upload is sent whole, or not at all", async () => {
      uploads.length = 0;
      const socket = await host.socket();
      socket.end("POST /plain HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\nhalf");
      await once(socket.resume(), "close");
      expect((await host.request("/plain", { method: "POST", body: "abc" })).body).toBe("abc");
      expect(uploads).toEqual(["3"]);
    });

    describe.each([
      ["plain", "sized"],
      ["plain", "chunked"],
      ["logged", "sized"],
      ["logged", "chunked"],
    ])("%s, a %s answer", (stack, framing) => {
      const path = (action) => `/${stack}/${action}/${framing}`;
      const headers = { "accept-encoding": "gzip" };
      async function begin() {
        const [[upstream], incoming] = await Promise.all([
          once(origin, "begun"),
          host.open(path("begun"), { headers }),
        ]);
        await once(incoming, "readable");
        return { upstream, incoming };
      }

      test.each([
        ["whole", "text/html"],
        ["untyped", undefined],
      ])("arrives %s as it was sent", async (action, type) => {
        const { headers: got, bytes } = await host.request(path(action), { headers });
        expect([got["content-encoding"], got["content-type"], bytes.equals(CODED)]).toEqual(["gzip", type, true]);
      });

      test("breaks when the origin does", async () => {
        const { upstream, incoming } = await begin();
        upstream.destroy();
        await expect(incoming.toArray()).rejects.toThrow();
      });

      test("is never a whole 200 when the origin breaks at once", async () => {
        const outcome = await host.request(path("cut"), { headers }).then(
          ({ status }) => status,
          () => "broken",
        );
        expect([500, 502, "broken"]).toContain(outcome);
      });

      test("is hung up on when the client leaves", async () => {
        const { upstream, incoming } = await begin();
        incoming.destroy();
        await expect.poll(() => upstream.destroyed || (upstream.write("more") && false)).toBe(true);
      });
    });
  },
  () => ({ lint: false, vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}` } }),
);
