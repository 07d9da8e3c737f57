import { expect, test, vi } from "vitest";
import { showStatus } from "../../src/middleware/show-status.ts";
import { envFor } from "../../src/mock/index.ts";
import { onEveryHost } from "../support/hosts.ts";

onEveryHost(import.meta.url, (host) => {
  test("an empty error gets a page, of the same length for HEAD; one with a body is left alone", async () => {
    const { status, headers, body } = await host.request("/empty");
    expect([status, headers["x-kept"], body]).toEqual([404, "yes", expect.stringContaining("<h1>Not Found</h1>")]);
    const head = await host.request("/empty", { method: "HEAD" });
    expect([head.body, Number(head.headers["content-length"])]).toEqual(["", body.length]);
    expect((await host.request("/full")).body).toBe("no such order");
  });

  test("a detail replaces the body and its validator", async () => {
    const { status, headers, body } = await host.request("/detail?say=Sold+out");
    expect([status, headers.etag, body]).toEqual([410, undefined, expect.stringContaining("Sold out")]);
  });
});

const through = (triple, detail) => showStatus(() => triple)(envFor("/", { "rack.showstatus.detail": detail }));

test.each([
  ["an empty success", [200, {}, []]],
  ["a live error body", [500, {}, () => {}]],
  ["an answer to HEAD that left its body out", [404, { "content-length": "9" }, []]],
  ["an upgrade, even with a detail", [101, { upgrade: "websocket" }, []], "detail"],
  ["a 304, even with a detail", [304, {}, []], "detail"],
])("it leaves %s alone", (_name, triple, detail) => {
  expect(through(triple, detail)).toEqual(triple);
});

test("it closes the body that it replaces, and keeps the headers that still hold", () => {
  const close = vi.fn();
  const kept = { "www-authenticate": "Basic", "set-cookie": ["a=1"], "content-security-policy": "sandbox" };
  const [status, headers] = through([401, { ...kept, "content-encoding": "gzip" }, Object.assign([], { close })]);
  expect([status, close.mock.calls.length]).toEqual([401, 1]);
  expect(headers).toEqual({
    ...kept,
    "content-type": "text/html; charset=utf-8",
    "content-length": expect.any(String),
  });
});

test("it names an unknown status by its number, and shows an error without its stack", () => {
  const [, , [html]] = through([499, {}, ""], new Error("gave up"));
  expect(html).toContain('<h1>Status 499</h1>\n<p class="detail">gave up</p>');
});
