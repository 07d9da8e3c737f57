import { requestId, text } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const ok = () => text("ok");
const get = (app, url = "/", options = {}) => new MockRequest(app).get(url, { lint: true, ...options });

onEveryHost(import.meta.url, (host) => {
  test("requestId keeps a well-formed id and replaces any other", async () => {
    const idsFor = async (id) => {
      const response = await host.request("/all/id", { headers: { "x-request-id": id } });
      return [...new Set([...response.json(), response.headers["x-request-id"]])];
    };
    expect(await idsFor("Root=1-67891233-abc")).toEqual(["Root=1-67891233-abc"]);
    for (const id of ["<b>", "a b", "a".repeat(256)]) {
      expect(await idsFor(id)).toEqual([expect.stringMatching(/^[\da-f-]{36}$/)]);
    }
  });
});

test.each([[{ header: "x_id" }, "letters, digits and dashes"]])(
  "refuses %o when the stack is built",
  (options, message) => {
    expect(() => requestId(ok, options)).toThrow(message);
  },
);

test("requestId can use another header and ignore the client's", async () => {
  const app = requestId(ok, { header: "X-Trace", trustIncoming: false, generate: () => "ours" });
  expect((await get(app, "/", { headers: { "x-trace": "theirs" } })).headers["x-trace"]).toBe("ours");
  await expect(get(requestId(ok, { generate: async () => "id" }))).rejects.toThrow("what generate() gave");
});
