import { lint, logger, nullLogger } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";

function speak(env) {
  for (const level of ["debug", "info", "warn", "error", "fatal"]) env["rack.logger"][level]("heard");
  return [204, {}, []];
}

test("it silences a logger further out", async () => {
  expect((await new MockRequest(logger(speak)).get()).errors).toContain("heard");
  expect(await new MockRequest(logger(nullLogger(lint(speak)))).get()).toMatchObject({ status: 204, errors: "" });
});
