import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";
import vectors from "../vectors/stacks.json" with { type: "json" };

onEveryHost(import.meta.url, (host) => {
  test("every recorded stack answers as Ruby Rack does", async () => {
    for (const [index, { request, expected }] of vectors.entries()) {
      const { headers } = await host.request(`/vector?${index}`, request);
      expect(JSON.parse(decodeURIComponent(headers["x-seen"])), `vector ${index}`).toEqual(expected);
    }
  });
});
