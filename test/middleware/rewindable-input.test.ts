import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();

  test("rewindableInput rewinds before and after the form is parsed, up to its limit", async () => {
    expect(await json("/rewind", form("a=1"))).toEqual({ first: "a=1", form: { a: "1" }, size: 3, last: "a=1" });
    expect((await host.request("/rewind", form("a".repeat(100)))).status).toBe(200);
    const { status, body } = await host.request("/rewind", form("a".repeat(101)));
    expect([status, body]).toEqual([413, expect.stringContaining("bytes option of rewindableInput")]);
  });
});
