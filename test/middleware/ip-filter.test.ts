import { ipFilter, text } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  test.each([
    ["203.0.113.9", 200],
    ["::ffff:203.0.113.9", 200],
    ["2001:DB8:0::1", 200],
    ["203.0.113.7", 403],
    ["::ffff:cb00:7107", 403],
    ["203.0.113.200", 403],
    ["198.51.100.1", 403],
    ["203.0.113.9, 198.51.100.1", 403],
    ["unknown", 403],
  ])("a client forwarded as %s gets %d", async (address, status) => {
    // A Worker's direct socket has no client address.
    const client = host.frontDoor ?? host;
    expect((await client.request("/", { headers: { "x-forwarded-for": address } })).status).toBe(status);
  });
});

const inside = () => text("in");
const ask = (options, request) => new MockRequest(ipFilter(inside, options)).get("/", request);

test("deny alone admits the rest, and an empty allow nobody", async () => {
  expect((await ask({ deny: ["private"] }, { REMOTE_ADDR: "198.51.100.1" })).status).toBe(200);
  expect((await ask({ deny: ["private"] }, { REMOTE_ADDR: "10.1.2.3" })).body).toBe(
    "Forbidden: 10.1.2.3 is not allowed\n",
  );
  expect((await ask({ allow: [] })).status).toBe(403);
});

test("the forwarded header of a peer that is not trusted is ignored", async () => {
  const request = { REMOTE_ADDR: "198.51.100.1", HTTP_X_FORWARDED_FOR: "203.0.113.9" };
  expect((await ask({ allow: ["203.0.113.9"] }, request)).status).toBe(403);
});

test("a client whose address is unknown is refused", async () => {
  expect((await ask({ deny: ["203.0.113.7"] }, { REMOTE_ADDR: "" })).body).toContain("address is unknown");
});

test.each([
  [{}, "give allow, deny or both"],
  [{ allow: undefined, deny: [] }, "ipFilter: allow is undefined"],
  [{ deny: "10.0.0.0/8" }, "it must be an array"],
  [{ allow: ["10.0.0.0/33"] }, '"10.0.0.0/33" is not an address'],
  [{ allow: ["10.1"] }, '"10.1" is not an address'],
])("the options %o fail when the stack is built", (options, message) => {
  expect(() => ipFilter(inside, options)).toThrow(message);
});
