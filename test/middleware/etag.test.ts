import { etag } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";

const ok = () => [200, { "content-type": "text/html" }, ["ok"]];

test("a bad option is refused when the stack is built", () => {
  expect(() => etag(ok, { cacheControl: true })).toThrow("etag: cacheControl is true");
});

const PRIVATE = "max-age=0, private, must-revalidate";
/** The first half of the SHA-256 of "abc" (FIPS 180-2). */
const TAG = 'W/"ba7816bf8f01cfea414140de5dae2223"';

test.each([
  ["tags the bytes, however they are split", [200, {}, ["a", "bc"]], [TAG, PRIVATE]],
  ["keeps the app's cache-control", [201, { "cache-control": "public" }, "abc"], [TAG, "public"]],
  ["keeps the app's tag", [200, { etag: '"own"' }, "abc"], ['"own"', "no-cache"]],
  ["leaves a live body unread", [200, {}, ["abc"].values()], [undefined, "no-cache"]],
  ["tags no error", [404, {}, "abc"], [undefined, "no-cache"]],
])("%s", (_name, triple, expected) => {
  const [, headers] = etag(() => triple, { noCacheControl: "no-cache" })(envFor());
  expect([headers.etag, headers["cache-control"]]).toEqual(expected);
});
