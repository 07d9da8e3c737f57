import { once } from "node:events";
import { events, readBody } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test, vi } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  test("events finish once, whether the body ends or the client leaves", async () => {
    await host.request("/events?ended", { headers: { "x-ticks": "2" } });
    await noted("ended").toEqual(["onStart", "onCommit", "onSend", "onFinish"]);
    const incoming = await host.open("/events?left", { headers: { "x-ticks": "Infinity" } });
    await once(incoming, "data");
    incoming.destroy();
    await noted("left").toEqual(["onStart", "onCommit", "onSend", "onFinish"]);
  });

  test("onFinish can read a request header after a stream has ended", async () => {
    await host.request("/late", { headers: { "x-note": "still here" } });
    await noted("late").toEqual(["still here"]);
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => events(ok, [{ on_start() {} }])).toThrow("handlers[0]");
});

const recording = (log, name) => ({
  onStart: () => log.push(`start ${name}`),
  onCommit: () => log.push(`commit ${name}`),
  onError: (_request, _response, error) => log.push(`${error.message} ${name}`),
  onFinish: () => log.push(`finish ${name}`),
});

const fail = () => {
  throw new Error("failed");
};

test("starts in order, and reports an app's error in reverse", () => {
  const log = [];
  expect(() => events(fail, [recording(log, "a"), recording(log, "b")])(envFor())).toThrow("failed");
  expect(log).toEqual(["start a", "start b", "failed b", "failed a", "finish b", "finish a"]);
});

test("reports a body's error before finishing", async () => {
  const log = [];
  const [, , body] = events(() => [200, {}, async () => fail()], [recording(log, "a")])(envFor());
  await expect(readBody(body)).rejects.toThrow("failed");
  expect(log).toEqual(["start a", "commit a", "failed a", "finish a"]);
});

test("lets onCommit change the answer, and closes the body if it throws", async () => {
  const onCommit = async (_request, response) => (response.status = await 202);
  expect((await events(ok, [{ onCommit }])(envFor()))[0]).toBe(202);
  const close = vi.fn();
  expect(() => events(() => [200, {}, Object.assign([], { close })], [{ onCommit: fail }])(envFor())).toThrow();
  expect(close).toHaveBeenCalledOnce();
});

test("finishes when a layer outside drops the body", async () => {
  const onFinish = vi.fn();
  await new MockRequest((env) => [events(ok, [{ onFinish }])(env)[0], {}, []]).get();
  expect(onFinish).toHaveBeenCalledOnce();
});

test("logs a failing onFinish, and still runs the others", async () => {
  const onFinish = vi.fn();
  const { errors } = await new MockRequest(events(ok, [{ onFinish }, { onFinish: fail }])).get();
  expect([errors, onFinish.mock.calls.length]).toEqual([expect.stringContaining("failed"), 1]);
});
