import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  test("values with line breaks reach the client as several headers", async () => {
    expect((await host.request("/legacy")).headers).toMatchObject({
      "set-cookie": ["a=1", "b=2"],
      link: "</a>, </b>",
    });
  });
});
