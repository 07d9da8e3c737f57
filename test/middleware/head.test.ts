import { bodySize, deflater, head } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];

onEveryHost(import.meta.url, (host) => {
  const marks = async (id) => Number((await host.request(`/marks?${id}`)).body);

  test.each(["/page", "/bytes"])("head gives %s the length and type of its GET", async (path) => {
    const described = ({ headers }) => [headers["content-length"], headers["content-type"]];
    const answer = await host.request(`/head${path}`, { method: "HEAD" });
    expect(described(answer)).toEqual(described(await host.request(`/head${path}`)));
  });

  test("head gives a Blob its size", async () => {
    expect((await host.request("/head/blob", { method: "HEAD" })).headers["content-length"]).toBe("4600");
  });

  test("head closes a live body without starting it", async () => {
    expect((await host.request("/head/endless?head", { method: "HEAD" })).status).toBe(200);
    expect(await marks("head")).toBe(1);
  });
});

test("head claims no length for a live body, or for one that would be compressed", () => {
  const env = () => envFor("/", { method: "HEAD", headers: { "accept-encoding": "gzip" } });
  expect(bodySize(head(() => [200, {}, ["x"].values()])(env())[2])).toBeUndefined();
  expect(bodySize(deflater(head(ok))(env())[2])).toBeUndefined();
});
