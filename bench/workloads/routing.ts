// Finding the handler, where the handler itself does little.
import assert from "node:assert/strict";
import { BROWSER_HEADERS } from "../harness/load.ts";
import { against, EDGE, everyone, FLOOR, floor, type Workload } from "../harness/workload.ts";

export async function isGreeting(response: Response): Promise<void> {
  assert.match(await response.text(), /^Hello, world \d+$/);
}

const routeRequests: Workload["verify"] = async (ask) => {
  const requests = Array.from({ length: 10 }, (_, id) => ({ path: `/api/v1/resource${id * 100}/${id}/items/x${id}` }));
  for (const [id, request] of requests.entries()) {
    const response = await ask(request);
    assert.match(String(response.headers.get("content-type")), /^application\/json/);
    assert.deepEqual(await response.json(), {
      id: `${id}`,
      item: `x${id}`,
      language: BROWSER_HEADERS["accept-language"],
    });
  }
  return requests;
};

export const ROUTING: Workload[] = [
  {
    name: "hello",
    title: "Hello world",
    runtimes: [...EDGE, "node"],
    contenders: everyone("hello").toSpliced(2, 0, floor("helloReadingHost")),
    shown: ["Hono", FLOOR],
    async verify(ask) {
      await isGreeting(await ask({}));
      return [{}];
    },
  },
  {
    name: "routes",
    title: "200 routes, two parameters, JSON",
    runtimes: EDGE,
    contenders: against("routes", "hono", "h3", "elysia"),
    verify: routeRequests,
  },
  {
    name: "many-routes",
    title: "1,000 routes",
    runtimes: EDGE,
    contenders: [
      { label: "1,000 routes", framework: "edge-rack", app: "thousandRoutes" },
      { label: "10 routes", framework: "edge-rack", app: "tenRoutes" },
    ],
    verify: routeRequests,
  },
  {
    name: "mounts",
    title: "1,000 mounts",
    runtimes: EDGE,
    contenders: [
      { label: "1,000 mounts", framework: "edge-rack", app: "thousandMounts" },
      { label: "10 mounts", framework: "edge-rack", app: "tenMounts" },
    ],
    async verify(ask) {
      const requests = Array.from({ length: 10 }, (_, index) => ({ path: `/api/v1/resource${index * 100}/42` }));
      for (const request of requests) await isGreeting(await ask(request));
      return requests;
    },
  },
  {
    name: "to-hono",
    title: "An app mounted with `toHono`",
    runtimes: EDGE,
    contenders: [
      { label: "edge-rack", framework: "hono", module: "edge-rack", app: "insideHono" },
      { label: "Hono's `mount`", framework: "hono", app: "mounted" },
    ],
    async verify(ask) {
      const request = { path: "/shop/cart" };
      assert.match(await (await ask(request)).text(), /^\/cart Hello, world \d+$/);
      return [request];
    },
  },
];
