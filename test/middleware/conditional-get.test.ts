import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const accepting = (value, more) => ({ headers: { "accept-encoding": value, ...more } });

onEveryHost(import.meta.url, (host) => {
  const marks = async (id) => Number((await host.request(`/marks?${id}`)).body);

  test("a 304 keeps cookies, CORS and vary, and closes the body once", async () => {
    const { etag } = (await host.request("/page", accepting("gzip"))).headers;
    const { status, headers, body } = await host.request("/page?304", accepting("gzip", { "if-none-match": etag }));
    expect([status, body]).toEqual([304, ""]);
    expect(headers).toMatchObject({ etag, "set-cookie": ["a=1"], "access-control-allow-origin": "*" });
    expect([headers.vary, headers["content-encoding"]]).toEqual(["Accept-Encoding", undefined]);
    expect(await marks("304")).toBe(1);
  });
});
