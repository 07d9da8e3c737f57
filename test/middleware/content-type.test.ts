import { bodyProxy, contentType } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";

const ok = () => [200, { "content-type": "text/html" }, ["ok"]];

test.each([
  [() => contentType(ok, "text/plain"), 'the options argument is "text/plain"; it must be an object such as { type }'],
  [() => contentType(ok, { type: "a\nb" }), "contentType: type is"],
])("a bad option is refused when the stack is built (%#)", (build, message) => {
  expect(build).toThrow(message);
});

test("a Blob's type is seen through a layer that wraps the body", async () => {
  const blob = () => [200, {}, bodyProxy(new Blob(["x".repeat(2000)], { type: "text/css" }), () => {})];
  const env = () => envFor("/", { headers: { "accept-encoding": "gzip" } });
  expect((await contentType(blob)(env()))[1]["content-type"]).toBe("text/css");
});
