import { randomBytes } from "node:crypto";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";
import { saveToR2 } from "../../adapters/cloudflare/save-to-r2.ts";
import { onEveryHost } from "../support/hosts.ts";

const MB = 2 ** 20;

async function* inChunks(bytes) {
  for (let at = 0; at < bytes.length; at += 100_003) yield bytes.subarray(at, at + 100_003);
}

// test/examples/uploads.test.ts stores multipart parts.
onEveryHost(
  import.meta.url,
  (host) => {
    const stored = async (key) => (await host.miniflare.getR2Bucket("BUCKET")).get(key);
    const events = async () => (await host.request("/")).json();

    test.each([0, 100, 5 * MB, 10 * MB + 1])("a chunked body of %i bytes is stored whole", async (size) => {
      const bytes = randomBytes(size);
      const saved = (await host.request(`/${size}`, { method: "PUT", body: inChunks(bytes) })).json();
      const object = await stored(`${size}`);
      expect(saved).toEqual({ key: `${size}`, size, etag: object.etag });
      expect([object.httpMetadata.contentType, object.customMetadata]).toEqual(["image/png", { name: "é" }]);
      expect(bytes.equals(Buffer.from(await object.arrayBuffer()))).toBe(true);
    });

    test("a form's File is stored", async () => {
      const body = new FormData();
      body.append("file", new File(["héllo"], "a.txt"));
      await fetch(`${host.url}/file?form`, { method: "POST", body });
      expect(await (await stored("file")).text()).toBe("héllo");
    });

    test("past bodyLimit the upload is aborted, and the object that was there stays", async () => {
      await host.request("/kept", { method: "PUT", body: "old" });
      // The server may hang up on a client that is still sending.
      await host.request("/kept", { method: "PUT", body: inChunks(Buffer.alloc(13 * MB)) }).catch(() => {});
      await expect.poll(events).toContain("abort kept");
      expect(await (await stored("kept")).text()).toBe("old");
    });

    test("when the client leaves, the upload is aborted", async () => {
      const socket = await host.socket();
      socket.write(`PUT /left HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${8 * MB}\r\n\r\n`);
      socket.write(Buffer.alloc(6 * MB));
      await expect.poll(events).toContain("open left");
      socket.destroy();
      await expect.poll(events).toContain("abort left");
      expect(await stored("left")).toBeNull();
    });
  },
  { hosts: ["workerd"], worker: { r2Buckets: ["BUCKET"] } },
);

const fail = (message) => () => Promise.reject(new Error(message));
const BUCKET = { createMultipartUpload: async () => ({ uploadPart: fail("R2 is down"), abort: fail("still down") }) };
const request = (body) => envFor("/", { method: "PUT", body, bindings: { BUCKET } });

test("a failure of R2 is thrown, and not hidden by a failure to abort", async () => {
  await expect(saveToR2(request(new Uint8Array(5 * MB)), { bucket: "BUCKET", key: "a" })).rejects.toThrow("R2 is down");
});

test("a body that was read already is not stored as an empty object", async () => {
  const env = request("milk");
  await env["rack.input"].read();
  await expect(saveToR2(env, { bucket: "BUCKET", key: "a" })).rejects.toThrow("was read already");
});

test.each([
  [{ bucket: "FILES" }, "there is no binding FILES"],
  [{ key: "" }, 'key is ""'],
  [{ content: undefined }, "it must be a part, a File or a stream"],
  [{ type: "image/png" }, "there is no option type"],
])("the options %o are refused", async (options, message) => {
  await expect(saveToR2(request("milk"), { bucket: "BUCKET", key: "a", ...options })).rejects.toThrow(message);
});
