import * as everything from "edge-rack";
import { expect, test } from "vitest";
import { bundle, HELLO_WORKER } from "../../bench/harness/bundle.ts";

/** docs/performance.md has the size itself. This leaves 1% for differences between builds of zlib. */
const HELLO_BUDGET = 10_650;

const SHARED = "src/middleware/shared";

/** The file or folder of each middleware that is in a bundle. */
async function middlewareIn(source) {
  const { files } = await bundle(source);
  const homes = [...files.keys()].map((path) => /^src\/middleware\/[^/]+/.exec(path)?.[0]);
  return [...new Set(homes)].filter((home) => home && home !== SHARED);
}

test("a hello Worker stays within its size", async () => {
  expect((await bundle(HELLO_WORKER)).gzipped).toBeLessThan(HELLO_BUDGET);
});

test("a hello Worker holds no middleware, parser, dependency or part of rackup", async () => {
  const { files } = await bundle(HELLO_WORKER);
  const core = /^(?:<stdin>|src\/(?:protocol|fetch|builder)\/|adapters\/cloudflare\/(?:exchange|to-worker))/;
  expect([...files.keys()].filter((path) => !core.test(path))).toEqual([]);
});

test.each(Object.keys(everything))("importing %s pulls in no other middleware", async (name) => {
  const homes = await middlewareIn(`export { ${name} } from "edge-rack";`);
  expect(homes.slice(1), homes.join(" and ")).toEqual([]);
});

test("that check sees two where there are two", async () => {
  expect(await middlewareIn('export { etag, session } from "edge-rack";')).toHaveLength(2);
});
