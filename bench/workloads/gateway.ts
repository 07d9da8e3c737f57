// In front of an origin, which is `apps/origin.ts`.
import assert from "node:assert/strict";
import { download } from "../apps/origin.ts";
import { against, EDGE, FLOOR, floor, type Workload } from "../harness/workload.ts";

function largeDownload(name: string, title: string, app: string): Workload {
  return {
    name,
    title,
    runtimes: ["workerd"],
    contenders: against(app, "bare"),
    connections: 1,
    origin: true,
    async verify(ask, { framework }) {
      const request = { path: "/download", headers: { "cf-connecting-ip": "192.0.2.1" } };
      const response = await ask(request);
      assert.equal(response.headers.has("ratelimit"), framework === "edge-rack");
      assert.ok(Buffer.from(download()).equals(await response.bytes()), "the download's bytes");
      return [request];
    },
  };
}

export const GATEWAY: Workload[] = [
  {
    name: "proxy",
    title: "`proxy`, 4 KB of JSON",
    runtimes: EDGE,
    contenders: against("proxied", "bare", "hono").toSpliced(2, 0, floor("proxiedWithDuties")),
    shown: ["Hono", FLOOR],
    origin: true,
    async verify(ask) {
      const request = { path: "/report?page=2" };
      const [first, second] = [await (await ask(request)).json(), await (await ask(request)).json()];
      assert.deepEqual([first.query, first.orders.length], ["?page=2", 48]);
      assert.notEqual(first.serial, second.serial);
      return [request];
    },
  },
  {
    name: "cache",
    title: "A cache hit, 4 KB of gzipped JSON",
    runtimes: EDGE,
    contenders: against("cached", "bare", "nginx", "varnish").toSpliced(2, 0, floor("cachedWithHeaders")),
    origin: true,
    async verify(ask) {
      const request = { path: "/cacheable" };
      const miss = await (await ask(request)).json();
      const hit = await ask(request);
      assert.equal(hit.headers.get("content-encoding"), "gzip");
      assert.equal(miss.orders.length, 48);
      // The origin never gives the same serial number twice.
      assert.deepEqual(await hit.json(), miss);
      return [request];
    },
  },
  largeDownload("r2-download", "32 MB from R2, recommended stack", "fromBucket"),
  largeDownload("proxy-download", "32 MB by `proxy`, recommended stack", "fromOrigin"),
];
