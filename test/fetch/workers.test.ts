import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const LARGE = randomBytes(16 * 2 ** 20);

const origin = createServer((incoming, outgoing) => {
  if (incoming.url !== "/chunked") outgoing.setHeader("content-length", LARGE.length);
  outgoing.writeHead(200, { "content-type": "image/png" });
  if (incoming.url.endsWith("/broken")) outgoing.write(LARGE.subarray(0, 1000), () => outgoing.destroy());
  else outgoing.end(LARGE);
});
beforeAll(() => once(origin.listen(0, "127.0.0.1"), "listening"));
afterAll(() => origin.close());

const settings = () => ({
  // As an option of fetch(), a binding of this name is refused.
  vars: { ORIGIN: `http://127.0.0.1:${origin.address().port}`, cache: "a binding" },
  worker: {
    name: "main",
    r2Buckets: ["BUCKET"],
    durableObjects: { ROOM: "Room" },
    serviceBindings: { SERVICE: { name: "main", entrypoint: "Greeter" } },
  },
});

onEveryHost(
  import.meta.url,
  (host) => {
    beforeAll(async () => (await host.miniflare.getR2Bucket("BUCKET")).put("large.png", LARGE));

    const mounts = ["mounted", "limited", "recommended", "parsed", "rewound", "cascade", "toHonoMiddleware", "toHono"];
    test.each(["/", ...mounts.map((name) => `/put/${name}`)])("R2 stores request.body at %s", async (path) => {
      const headers = { "content-type": "application/x-www-form-urlencoded" };
      for (const body of ["a=1", `a=${"1".repeat(300_000)}`]) {
        expect((await host.request(path, { method: "POST", headers, body })).body).toBe(String(body.length));
      }
    });

    test.each(["piece=hello", "piece=he&piece=llo"])(
      "the writer of a FixedLengthStream ends, for %s",
      async (query) => {
        await host.request("/reset");
        expect((await host.request(`/fixed?${query}`)).body).toBe("hello");
        await expect.poll(async () => (await host.request("/events")).json()).toEqual(["produced"]);
      },
    );

    describe.each(["/fixed", "/fixed/service"])("a FixedLengthStream at %s", (path) => {
      test.each(["piece=hello!", "piece=hello&piece=!", "piece=hello&fail"])("fails for %s", async (query) => {
        expect((await host.request(`${path}?${query}`)).status).toBe(500);
      });
    });

    test("a handler gets the Worker's own ctx", async () => {
      expect((await host.request("/context")).json()).toEqual(["ExecutionContext", "function"]);
    });

    test.each(["/service", "/export", "/object"])("fromFetch calls %s with the request alone", async (path) => {
      expect((await host.request(path, { method: "POST", body: "Ana" })).body).toBe("hello, Ana");
    });

    test.each(["/handler", "/stream"])("an R2 body keeps its length at %s", async (path) => {
      const { headers, bytes } = await host.request(path);
      expect([headers["content-length"], bytes.equals(LARGE)]).toEqual([String(LARGE.length), true]);
    });

    test("a copy of a fetched Response in chunks leaves the handler unread", async () => {
      const { headers, bytes } = await host.request("/copied");
      expect([headers["x-unread"], bytes.equals(LARGE)]).toEqual(["true", true]);
    });

    describe("under the recommended stack, a download", () => {
      const events = () => expect.poll(async () => (await host.request("/events")).json().sort());
      beforeEach(() => host.request("/reset"));

      test.each(["/r2/large.png", "/proxy", "/fetched"])("from %s is piped, and ends once", async (path) => {
        const { headers, bytes } = await host.request(path);
        expect([headers["content-length"], bytes.equals(LARGE)]).toEqual([String(LARGE.length), true]);
        await events().toEqual(["closed", "finished undefined", `logged ${LARGE.length}`]);
      });

      test.each(["/r2/large.png", "/proxy"])("from %s ends once when the client leaves", async (path) => {
        const incoming = await host.open(path);
        await once(incoming, "data");
        incoming.destroy();
        await events().toEqual(["closed", "finished BodyClosed", "logged -"]);
      });

      test("that breaks off is logged, and is never complete", async () => {
        await expect(host.request("/proxy/broken")).rejects.toThrow();
        await events().toEqual(["closed", "finished Error", "logged -"]);
      });
    });
  },
  settings,
  ["workerd"],
);
