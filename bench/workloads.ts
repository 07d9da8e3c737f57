import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { LAYERS, ORIGIN, STREAM_CHUNKS } from "./apps/payloads.ts";
import type { Framework } from "./harness/entries.ts";
import { type BenchRequest, BROWSER_HEADERS } from "./harness/load.ts";
import type { Runtime } from "./harness/server.ts";

export interface Contender {
  label: string;
  framework: Framework;
  /** Its export in `apps/`. */
  app: string;
}

export interface Workload {
  name: string;
  title: string;
  runtimes: Runtime[];
  /** The others are compared with the first. */
  contenders: Contender[];
  /** Default: 32. */
  connections?: number;
  /** Checks that a server gives the right answers, and returns the requests to load it with. */
  verify(ask: (request: BenchRequest) => Promise<Response>, framework: Framework): Promise<BenchRequest[]>;
}

const MB = 2 ** 20;
const EDGE: Runtime[] = ["workerd", "deno", "bun"];
const LABELS = { "edge-rack": "edge-rack", bare: "bare", hono: "Hono", h3: "h3", elysia: "Elysia" };

/** Over twice as many as `fsSource` keeps in memory. */
const SMALL_FILES = Array.from({ length: 2000 }, (_, index) => `small${index}.png`);

/** Random, and named as images, so that nothing compresses them. */
export const PUBLIC_FILES = new Map([
  ...SMALL_FILES.map((name) => [name, randomBytes(10 * 1024)] as const),
  ["large.png", randomBytes(10 * MB)],
]);

function against(app: string, ...peers: Framework[]): Contender[] {
  return ["edge-rack" as const, ...peers].map((framework) => ({ label: LABELS[framework], framework, app }));
}

const everyone = (app: string): Contender[] => against(app, "bare", "hono", "h3", "elysia");

async function isGreeting(response: Response): Promise<void> {
  assert.match(await response.text(), /^Hello, world \d+$/);
}

/** `fetch` would hide the size on the wire. */
async function gzippedBytes(url: string): Promise<number> {
  const [response] = await once(get(url, { headers: BROWSER_HEADERS, agent: false }), "response");
  return (await buffer(response)).length;
}

function staticFiles(names: string[]): Workload["verify"] {
  return async (ask) => {
    for (const name of names.slice(0, 10)) {
      const response = await ask({ path: `/${name}` });
      assert.equal(response.headers.get("content-type"), "image/png");
      assert.ok(PUBLIC_FILES.get(name)?.equals(await response.bytes()), "the file's bytes");
    }
    return names.map((name) => ({ path: `/${name}` }));
  };
}

const routeRequests: Workload["verify"] = async (ask) => {
  const requests = Array.from({ length: 10 }, (_, id) => ({ path: `/api/v1/resource${id * 100}/${id}/items/x${id}` }));
  for (const [id, request] of requests.entries()) assert.equal(await (await ask(request)).text(), `${id} x${id}`);
  return requests;
};

/** Hono nests at dots, and Rack at brackets. */
function nestedForm(serial: number, dotted: boolean): BenchRequest {
  const fields = Array.from({ length: 50 }, (_, index) => {
    const [item, field] = [`item${Math.floor(index / 5)}`, `field${index % 5}`];
    return [dotted ? `order.${item}.${field}` : `order[${item}][${field}]`, `value ${serial}/${index}`];
  });
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  return { headers, body: Buffer.from(String(new URLSearchParams(fields))) };
}

async function upload(): Promise<BenchRequest> {
  const form = new FormData();
  form.append("file", new File([randomBytes(10 * MB)], "photo.jpg"));
  const encoded = new Response(form);
  const headers = { "content-type": String(encoded.headers.get("content-type")) };
  return { headers, body: Buffer.from(await encoded.arrayBuffer()) };
}

export const WORKLOADS: Workload[] = [
  {
    name: "hello",
    title: "Hello world",
    runtimes: [...EDGE, "node"],
    contenders: everyone("hello").toSpliced(2, 0, { label: "bare + Host", framework: "bare", app: "helloReadingHost" }),
    async verify(ask) {
      await isGreeting(await ask({}));
      return [{}];
    },
  },
  {
    name: "layers",
    title: "Five async layers",
    runtimes: EDGE,
    contenders: everyone("layers").toSpliced(3, 0, { label: "Hono, tuned", framework: "hono", app: "layersInPlace" }),
    async verify(ask) {
      const response = await ask({});
      for (const [from, to] of LAYERS) assert.equal(response.headers.get(to), BROWSER_HEADERS[from]);
      await isGreeting(response);
      return [{}];
    },
  },
  {
    name: "api",
    title: "CORS, gzip, ETag on 4 KB of JSON",
    runtimes: EDGE,
    contenders: against("api", "bare", "hono"),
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
  {
    name: "form",
    title: "50-field nested form",
    runtimes: EDGE,
    contenders: against("form", "hono"),
    async verify(ask, framework) {
      const requests = Array.from({ length: 64 }, (_, serial) => nestedForm(serial, framework === "hono"));
      assert.equal(await (await ask(requests[7] as BenchRequest)).text(), "10 value 7/49");
      return requests;
    },
  },
  {
    name: "upload",
    title: "10 MB upload",
    runtimes: EDGE,
    contenders: everyone("upload"),
    connections: 2,
    async verify(ask) {
      const requests = [await upload(), await upload()];
      for (const request of requests) assert.equal(await (await ask(request)).text(), String(10 * MB));
      return requests;
    },
  },
  {
    name: "small-file",
    title: "10 KB file, 2,000 in turn",
    runtimes: ["deno", "bun"],
    contenders: everyone("file"),
    verify: staticFiles(SMALL_FILES),
  },
  {
    name: "same-file",
    title: "10 KB file, always the same",
    runtimes: ["deno", "bun"],
    contenders: everyone("file"),
    verify: staticFiles(SMALL_FILES.slice(0, 1)),
  },
  {
    name: "large-file",
    title: "10 MB file",
    runtimes: ["deno", "bun"],
    contenders: everyone("file"),
    connections: 2,
    verify: staticFiles(["large.png"]),
  },
  {
    name: "stream",
    title: "Stream of 1,000 chunks",
    runtimes: EDGE,
    contenders: everyone("stream"),
    connections: 4,
    async verify(ask) {
      const response = await ask({});
      assert.equal(response.headers.get("content-encoding"), null);
      const lines = (await response.text()).trim().split("\n");
      assert.deepEqual(
        lines.map((line) => Number(line.slice(13))),
        Array.from({ length: STREAM_CHUNKS }, (_, index) => index),
      );
      return [{}];
    },
  },
  {
    name: "mounts",
    title: "1,000 mounts against 10",
    runtimes: EDGE,
    contenders: [
      { label: "10 mounts", framework: "edge-rack", app: "tenMounts" },
      { label: "1,000 mounts", framework: "edge-rack", app: "thousandMounts" },
    ],
    async verify(ask) {
      const requests = Array.from({ length: 10 }, (_, index) => ({ path: `/api/v1/resource${index * 100}/42` }));
      for (const request of requests) await isGreeting(await ask(request));
      return requests;
    },
  },
  {
    name: "routes",
    title: "200 routes with two parameters",
    runtimes: EDGE,
    contenders: against("routes", "hono"),
    verify: routeRequests,
  },
  {
    name: "many-routes",
    title: "1,000 routes against 10",
    runtimes: EDGE,
    contenders: [
      { label: "10 routes", framework: "edge-rack", app: "tenRoutes" },
      { label: "1,000 routes", framework: "edge-rack", app: "thousandRoutes" },
    ],
    verify: routeRequests,
  },
  {
    name: "validation",
    title: "1 KB of JSON, checked by zod",
    runtimes: EDGE,
    contenders: against("validation", "hono"),
    async verify(ask) {
      const lines = Array.from({ length: 18 }, (_, id) => ({
        sku: `SKU-${id}`,
        title: `Item number ${id}`,
        quantity: 2,
      }));
      const body = Buffer.from(JSON.stringify({ customer: "Ana", lines }));
      const request = { headers: { "content-type": "application/json" }, body };
      assert.deepEqual(await (await ask(request)).json(), { lines: 18 });
      return [request];
    },
  },
];
