// What every contender sends, so that only the frameworks differ. A serial number in each body defeats caches.
import { z } from "zod";

let serial = 0;

export const SECRET = "a secret for the benchmark alone, of over thirty-two bytes";
export const ORIGIN = "https://app.example.com";
export const STREAM_CHUNKS = 1000;
export const BODY_LIMIT = 1024;

/** Each layer's request header, and the response header that it copies it to. */
export const LAYERS = [
  ["user-agent", "x-agent"],
  ["accept", "x-accept"],
  ["accept-language", "x-language"],
  ["referer", "x-referer"],
  ["sec-fetch-mode", "x-mode"],
] as const;

export function greeting(): string {
  return `Hello, world ${++serial}`;
}

const ORDERS = Array.from({ length: 48 }, (_, id) => ({
  id,
  sku: `SKU-${(id * 7919) % 10_007}`,
  title: `Item number ${id}`,
  price: ((id * 3571) % 9973) / 100,
  inStock: id % 3 > 0,
}));

/** About 4 KB as JSON. */
export function report(): { serial: number; orders: object[] } {
  return { serial: ++serial, orders: ORDERS };
}

/** A report that may be cached, as the arguments of a Response. */
export function gzippedReport(): [Uint8Array<ArrayBuffer>, ResponseInit] {
  const headers = {
    "content-type": "application/json",
    "content-encoding": "gzip",
    "cache-control": "max-age=3600",
    vary: "accept-encoding",
  };
  const bytes = new Uint8Array(process.getBuiltinModule("node:zlib").gzipSync(JSON.stringify(report())));
  return [bytes, { headers, encodeBody: "manual" } as ResponseInit];
}

const encoder = new TextEncoder();

export function chunkStream(): ReadableStream<Uint8Array> {
  const label = String(++serial).padStart(12, "0");
  let sent = 0;
  return new ReadableStream({
    pull(controller) {
      if (sent === STREAM_CHUNKS) controller.close();
      else controller.enqueue(encoder.encode(`${`${label} ${sent++}`.padEnd(63)}\n`));
    },
  });
}

/** The answer to a form, which shows that it was nested. */
export function formSummary(form: unknown): string {
  const { order } = form as { order: Record<string, Record<string, string>> };
  return `${Object.keys(order).length} ${order.item9?.field4}`;
}

/** The folder of static files. */
export function publicFolder(): string {
  return String(process.env.PUBLIC);
}

/** Where `origin.ts` listens. */
export function upstream(): string {
  return String(process.env.UPSTREAM);
}

/** `count` patterns with two parameters each, spread evenly over the same thousand names. */
export function patterns(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `/api/v1/resource${(index * 1000) / count}/:id/items/:item`);
}

export const orderSchema = () =>
  z.object({
    customer: z.string().min(1),
    lines: z.array(z.object({ sku: z.string(), title: z.string().max(100), quantity: z.number().int().positive() })),
  });
