// Reading uploads, and sending files and streams.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { STREAM_CHUNKS } from "../apps/payloads.ts";
import type { BenchRequest } from "../harness/load.ts";
import { against, CHEAPEST, EDGE, everyone, type Workload } from "../harness/workload.ts";

const MB = 2 ** 20;

/** Over twice as many as `fsSource` keeps in memory. */
const SMALL_FILES = Array.from({ length: 2000 }, (_, index) => `small${index}.png`);

/** Random, and named as images, so that nothing compresses them. */
export const PUBLIC_FILES = new Map([
  ...SMALL_FILES.map((name) => [name, randomBytes(10 * 1024)] as const),
  ["large.png", randomBytes(10 * MB)],
]);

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

export const BODIES: Workload[] = [
  {
    name: "validation",
    title: "1 KB of JSON, checked by zod",
    runtimes: EDGE,
    contenders: against("validation", "hono"),
    async verify(ask, { framework }) {
      const lines = Array.from({ length: 18 }, (_, id) => ({
        sku: `SKU-${id}`,
        title: `Item number ${id}`,
        quantity: 2,
      }));
      const body = Buffer.from(JSON.stringify({ customer: "Ana", lines }));
      const request = { headers: { "content-type": "application/json" }, body };
      assert.deepEqual(await (await ask(request)).json(), { lines: 18 });
      const invalid = { ...request, body: Buffer.from(JSON.stringify({ customer: "", lines })) };
      await ask(invalid, framework === "hono" ? 400 : 422);
      return [request];
    },
  },
  {
    name: "form",
    title: "50-field nested form",
    runtimes: EDGE,
    contenders: against("form", "hono"),
    async verify(ask, { framework }) {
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
    shown: [CHEAPEST],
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
    shown: [CHEAPEST],
    verify: staticFiles(SMALL_FILES),
  },
  {
    name: "same-file",
    title: "10 KB file, always the same",
    runtimes: ["deno", "bun"],
    contenders: everyone("file"),
    shown: [CHEAPEST],
    verify: staticFiles(SMALL_FILES.slice(0, 1)),
  },
  {
    name: "large-file",
    title: "10 MB file",
    runtimes: ["deno", "bun"],
    contenders: everyone("file"),
    connections: 2,
    shown: [CHEAPEST],
    verify: staticFiles(["large.png"]),
  },
  {
    name: "stream",
    title: "Stream of 1,000 chunks",
    runtimes: EDGE,
    contenders: everyone("stream"),
    connections: 4,
    shown: [CHEAPEST],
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
];
