import * as rack from "edge-rack";
import { expect, onTestFinished, test, vi } from "vitest";

function warnings(work) {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  work();
  work();
  return warn.mock.calls.flat();
}

test.each([
  ["httponly", "httpOnly", (options) => rack.setCookieHeader("a", "1", options)],
  ["Path", "path", (options) => new rack.RackResponse().deleteCookie("a", options)],
  ["fallBack", "fallback", (options) => rack.mimeType("a", options)],
  ["maxParams", "params", (options) => rack.parseQuery("", options)],
  ["maxDepth", "depth", (options) => rack.parseNestedQuery("", options)],
  ["range", "ranges", (options) => rack.byteRanges("", 1, options)],
  ["inline", "type", (options) => rack.contentDisposition("a", options)],
  ["provides", "provided", (options) => new rack.Builder(rack.notFound()).toApp(options)],
])("the option %s is warned of once, beside %s", (wrong, right, call) => {
  const message = expect.stringMatching(`there is no option ${wrong}; use .*${right}`);
  expect(warnings(() => call({ [wrong]: true }))).toEqual([message]);
  expect(warnings(() => call({ [right]: undefined }))).toEqual([message]);
});
