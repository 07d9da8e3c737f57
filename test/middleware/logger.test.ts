import { logger } from "edge-rack";
import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  test("an entry goes to rack.errors", async () => {
    await host.request("/text");
    await expect.poll(host.log).toMatch(/^\S+Z WARN heard {"at":"\/text"}$/m);
  });

  test("a JSON entry has the request's id", async () => {
    const { headers } = await host.request("/json");
    await expect.poll(host.log).toContain('"at":"/json"');
    const entry = { level: "warn", message: "heard", requestId: headers["x-request-id"], at: "/json" };
    expect(JSON.parse(/^{"time".*/m.exec(host.log())[0])).toEqual({ time: expect.stringMatching(/Z$/), ...entry });
  });
});

test("logger drops what is below its level, escapes controls and shows an error's stack", () => {
  const entries = [];
  const app = ({ "rack.logger": { info, warn, fatal } }) => {
    info("dropped");
    warn("a\nb", 1, null);
    fatal(new Error("boom"));
    return [204, {}, []];
  };
  logger(app, { level: "warn", write: (entry) => entries.push(entry.replace(/^\S+ /, "")) })(envFor());
  expect(entries).toEqual([String.raw`WARN a\x0ab 1 null`, expect.stringMatching(/^FATAL Error: boom\n +at /)]);
});

test("logger shows what JSON alone would lose or refuse", () => {
  const entries = [];
  const loop = {};
  loop.self = loop;
  const app = (env) => {
    env["rack.logger"].info({ id: 7n, tags: new Set(["a"]), sizes: new Map([["s", 1]]) }, loop);
    env["rack.logger"].error({ error: new RangeError("boom") });
    return [204, {}, []];
  };
  logger(app, { write: (entry) => entries.push(entry.replace(/^\S+ /, "")) })(envFor());
  expect(entries).toEqual([
    `INFO {"id":"7","tags":["a"],"sizes":[["s",1]]} [Object that JSON can't hold]`,
    expect.stringMatching(/^ERROR {"error":"RangeError: boom\\n +at .*"}$/),
  ]);
});

test("in JSON, what can't be a field stays in the message, and a line stays one line", () => {
  const entries = [];
  const loop = {};
  loop.self = loop;
  const app = (env) => {
    env["rack.logger"].error("a\nb\u2028", { level: "gold" }, [1], loop, { id: 7n }, new RangeError("boom"));
    return [204, {}, []];
  };
  logger(app, { format: "json", write: (entry) => entries.push(entry) })(envFor());
  expect(entries).toEqual([expect.stringMatching(/^[ -~]+$/)]);
  expect(JSON.parse(entries[0])).toMatchObject({
    level: "error",
    message: `a\nb\u2028 {"level":"gold"} [1] [Object that JSON can't hold]`,
    id: "7",
    error: expect.stringMatching(/^RangeError: boom\n +at /),
  });
});

test.each([
  [{ level: "loud" }, 'level is "loud"'],
  [{ format: "xml" }, 'format is "xml"'],
])("the options %o fail when the stack is built", (options, message) => {
  expect(() => logger(() => [204, {}, []], options)).toThrow(message);
});
