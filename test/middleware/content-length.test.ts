import { contentLength } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";

test.each([
  ["counts bytes, not characters", [200, {}, ["gr", "üß"]], "6"],
  ["knows a Blob's size", [200, {}, new Blob(["abc"])], "3"],
  ["gives an empty body 0", [200, {}, []], "0"],
  ["keeps the app's own", [200, { "content-length": "9" }, []], "9"],
  ["leaves a live body unread", [200, {}, ["abc"].values()], undefined],
  ["leaves a chunked response alone", [200, { "transfer-encoding": "chunked" }, ["abc"]], undefined],
  ["gives a 204 none", [204, {}, []], undefined],
])("%s", (_name, triple, expected) => {
  expect(contentLength(() => triple)(envFor())[1]["content-length"]).toBe(expected);
});
