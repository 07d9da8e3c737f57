import { request } from "node:http";
import { expect, test, vi } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const CLIENTS = 10;

vi.stubEnv("MINIFLARE_WORKERD_V8_FLAGS", "--expose-gc");

onEveryHost(
  import.meta.url,
  (host) => {
    test("a request whose client left mid-upload is freed", async () => {
      const counts = async () => (await fetch(host.url)).json();
      const uploads = Array.from({ length: CLIENTS }, () => request(host.url, { method: "POST" }));
      for (const upload of uploads) upload.on("error", () => {}).write("half");
      await expect.poll(counts).toMatchObject({ begun: CLIENTS });
      for (const upload of uploads) upload.destroy();
      await expect.poll(counts).toEqual({ begun: CLIENTS, broken: CLIENTS, kept: 0 });
    });
  },
  { hosts: ["workerd"], worker: {} },
);
