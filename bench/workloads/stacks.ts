// Middleware around a handler.
import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { LAYERS, ORIGIN } from "../apps/payloads.ts";
import { type BenchRequest, BROWSER_HEADERS } from "../harness/load.ts";
import { against, EDGE, everyone, FLOOR, floor, tunedHono, type Workload } from "../harness/workload.ts";
import { isGreeting } from "./routing.ts";

/** `fetch` would hide the size on the wire. */
async function gzippedBytes(url: string): Promise<number> {
  const [response] = await once(get(url, { headers: BROWSER_HEADERS, agent: false }), "response");
  return (await buffer(response)).length;
}

function hasLayersHeaders({ headers }: Response): void {
  assert.match(String(headers.get("x-request-id")), /^[\da-f-]{36}$/);
  assert.equal(headers.get("x-content-type-options"), "nosniff");
  assert.equal(headers.get("access-control-allow-origin"), ORIGIN);
  assert.match(String(headers.get("etag")), /"[\da-f]{32,}"$/);
}

const sevenLayers: Workload["verify"] = async (ask) => {
  const [first, second] = [await ask({}), await ask({})];
  hasLayersHeaders(first);
  assert.notEqual(first.headers.get("etag"), second.headers.get("etag"));
  assert.match((await first.json()).message, /^Hello, world \d+$/);
  await ask({ headers: { "if-none-match": "*" } }, 304);
  await ask({ body: Buffer.alloc(2000) }, 413);
  return [{}];
};

export const STACKS: Workload[] = [
  {
    name: "seven",
    title: "Seven layers on a small JSON answer",
    runtimes: EDGE,
    contenders: [...against("seven", "hono"), tunedHono("sevenTuned")],
    verify: sevenLayers,
  },
  {
    name: "from-fetch",
    title: "Seven layers around `fromFetch(hono)`",
    runtimes: EDGE,
    contenders: [...against("aroundHono"), { label: "Hono", framework: "hono", app: "seven" }, tunedHono("sevenTuned")],
    verify: sevenLayers,
  },
  {
    name: "recommended",
    title: "The recommended stack, logged in",
    runtimes: EDGE,
    contenders: [...against("recommended"), tunedHono("recommended")],
    async verify(ask, { framework }) {
      const visitor = { "cf-connecting-ip": "192.0.2.1" };
      assert.equal((await (await ask({ headers: visitor })).json()).user, undefined);
      const login = await ask({ path: "/login", headers: visitor });
      const request = { headers: { ...visitor, cookie: String(login.headers.getSetCookie()[0]?.split(";")[0]) } };
      const response = await ask(request);
      hasLayersHeaders(response);
      assert.equal(response.headers.get("content-encoding"), "gzip");
      assert.equal(response.headers.has("ratelimit"), framework === "edge-rack");
      const { user, orders } = await response.json();
      assert.deepEqual([user, orders.length], ["ana", 48]);
      return [request];
    },
  },
  {
    name: "api",
    title: "CORS, gzip, ETag on 4 KB of JSON",
    runtimes: EDGE,
    contenders: [...against("api", "bare", "hono"), tunedHono("apiTuned")],
    shown: ["Hono", "Hono, tuned"],
    async verify(ask) {
      const [first, second] = [await ask({}), await ask({})];
      assert.equal(first.headers.get("access-control-allow-origin"), ORIGIN);
      assert.equal(first.headers.get("content-encoding"), "gzip");
      assert.notEqual(first.headers.get("etag"), second.headers.get("etag"));
      const text = await first.text();
      assert.ok(Math.abs(text.length - 4096) < 400 && JSON.parse(text).orders.length === 48, "4 KB of JSON");
      const sent = await gzippedBytes(first.url);
      const level6 = gzipSync(text, { level: 6 }).length;
      assert.ok(Math.abs(sent / level6 - 1) < 0.1, `${sent} bytes, where gzip at level 6 gives ${level6}`);
      return [{}];
    },
  },
  {
    name: "layers",
    title: "Five async layers",
    runtimes: EDGE,
    contenders: everyone("layers").toSpliced(3, 0, tunedHono("layersInPlace")).toSpliced(2, 0, floor("layersCopying")),
    shown: ["Hono", "Hono, tuned", FLOOR],
    async verify(ask) {
      const response = await ask({});
      for (const [from, to] of LAYERS) assert.equal(response.headers.get(to), BROWSER_HEADERS[from]);
      await isGreeting(response);
      return [{}];
    },
  },
  {
    name: "session",
    title: "Cookie session, read and written",
    runtimes: EDGE,
    contenders: [...against("sessions", "h3"), { label: "h3, tuned", framework: "h3", app: "unstretchedSessions" }],
    connections: 4,
    async verify(ask) {
      const requests: BenchRequest[] = [];
      for (let visits = 1; visits <= 64; visits++) {
        const response = await ask(requests.at(-1) ?? {});
        assert.equal(await response.text(), String(visits));
        requests.push({ headers: { cookie: String(response.headers.getSetCookie().at(-1)?.split(";")[0]) } });
      }
      return requests;
    },
  },
];
