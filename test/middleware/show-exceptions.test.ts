import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { ForwardRequest } from "../../src/middleware/shared/forward-request.ts";
import { showExceptions } from "../../src/middleware/show-exceptions/show-exceptions.ts";
import { envFor, MockRequest } from "../../src/mock/index.ts";
import { CHROMIUM, useBrowser } from "../support/browser.ts";
import { onEveryHost } from "../support/hosts.ts";

const newPage = useBrowser();
const accept = "text/html,*/*;q=0.8";
const MARKUP = "</title></pre><img src=x id=injected>";

onEveryHost(import.meta.url, (host) => {
  test("a browser gets the error, its cause, and source lines where files can be read", async () => {
    const { status, headers, body } = await host.request("/throw", { headers: { accept } });
    expect([status, headers["content-type"], headers["cache-control"]]).toEqual([
      500,
      "text/html; charset=utf-8",
      "no-store",
    ]);
    expect(body).toContain("<h1>boom</h1>");
    expect(body).toContain("<h2>deeper</h2>");
    expect(/<mark>.*throw new TypeError\(say/.test(body)).toBe(host.runtime !== "workerd");
    await expect.poll(host.log).toContain("TypeError: boom");
  });

  test("other clients get plain text", async () => {
    const { status, headers, body } = await host.request("/throw", { headers: { accept: "*/*" } });
    expect([status, headers["content-type"]]).toEqual([500, "text/plain; charset=utf-8"]);
    expect(body).toMatch(/^TypeError: boom\n {4}at .*\nCaused by RangeError: deeper\n/s);
  });

  test("secrets are masked in the query, form, headers and cookies", async () => {
    const { body } = await host.request("/throw?token=hush1&page=seven", {
      method: "POST",
      body: "user[password]=hush2&user[name]=Ana",
      headers: {
        accept,
        authorization: "Bearer hush3",
        cookie: "theme=hush4",
        referer: "https://example.com/reset?api_key=hush5",
        "content-type": "application/x-www-form-urlencoded",
      },
    });
    expect(body).not.toContain("hush");
    for (const shown of ["seven", "Ana", "user[password]", "theme", "example.com/reset"]) expect(body).toContain(shown);
  });

  test("a BadRequest keeps its status and message", async () => {
    expect(await host.request("/refuse", { headers: { accept } })).toMatchObject({ status: 413, body: "too big\n" });
  });

  test.skipIf(!CHROMIUM)("in Chromium, markup stays text, and the page reads under a strict policy", async () => {
    const page = await newPage({ extraHTTPHeaders: { "x-note": MARKUP } });
    for (const route of ["throw", "detail"]) {
      await page.goto(`${host.url}/${route}/${encodeURIComponent(MARKUP)}?say=${encodeURIComponent(MARKUP)}`);
      expect(await page.locator("#injected, script").count()).toBe(0);
      expect(await page.innerText("main")).toContain(MARKUP);
    }
    await page.goto(`${host.url}/throw?strict`);
    expect(await page.innerText("main")).toMatch(/TypeError\s+boom.*Caused by RangeError.*x-note/s);
    await page.close();
  });
});

const folder = mkdtempSync(join(tmpdir(), "edge-rack-"));
afterAll(() => rmSync(folder, { recursive: true }));

const throwing = (error) => () => {
  throw error;
};
/** No frames, so that the page can't quote this file's own secrets. */
const bare = (message, options) => Object.assign(new Error(message, options), { stack: "" });
async function pageFor(error, { url = "/", mask, ...request } = {}) {
  const mock = new MockRequest(showExceptions(throwing(error), { mask }));
  return (await mock.request(request.method ?? "GET", url, { lint: true, HTTP_ACCEPT: "text/html", ...request })).body;
}
function fileWith(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const thrownAt = (location) => Object.assign(new Error("boom"), { stack: `Error: boom\n    at f (${location})` });

test("it is synchronous, and passes an upgrade through", () => {
  const upgrade = [101, {}, []];
  expect(showExceptions(() => upgrade)(envFor())).toBe(upgrade);
  expect(showExceptions(throwing(bare("boom")))(envFor())[0]).toBe(500);
});

test.each([
  { url: "/?pass%77ord=hush" },
  { url: "/?a=1;accessToken=hush" },
  { url: "/?user[pwd]=hush&X-Amz-Signature=hush&code=hush&secretKey=hush" },
  { url: "/?next=%2Freset%3Ftoken%3Dhush" },
  { url: "/?iban=hush", mask: ["IBAN"] },
  { HTTP_X_SHOP_ID: "hush", mask: [/shop-id/g] },
  { HTTP_REFERER: "https://ana:hush@example.com/#access_token=hush" },
  { HTTP_X_ORIGINAL_URI: "/a?key=hush" },
  { HTTP_X_API_KEY: "hush", HTTP_PROXY_AUTHORIZATION: "hush", HTTP_CF_ACCESS_JWT_ASSERTION: "hush" },
  { HTTP_COOKIE: "a=hush; hush" },
  { bindings: { ANYTHING: "hush", NESTED: { a: "hush" } } },
  { "rack.session": { get() {}, set() {}, delete() {}, clear() {}, user: "hush" }, "myapp.token": "hush" },
])("it masks %j", async (request) => {
  const page = await pageFor(bare("boom"), request);
  expect(page).toContain("••••••••");
  expect(page).not.toContain("hush");
});

test("it shows names that only resemble a secret's", async () => {
  const page = await pageFor(bare("boom"), { url: "/?author=Woolf&keyword=waves&shipping=sea" });
  for (const value of ["Woolf", "waves", "sea"]) expect(page).toContain(`<td>${value}</td>`);
});

test.each(["text/html", "text/plain"])("it masks the secrets that a message quotes, as %s", async (HTTP_ACCEPT) => {
  const request = { HTTP_ACCEPT, HTTP_AUTHORIZATION: "Bearer hush-hush-1", bindings: { DB: "hush-hush-2" } };
  expect(await pageFor(bare("hush-hush-1 can't open hush-hush-2"), request)).not.toContain("hush");
});

test("it masks the password of a URL in a message", async () => {
  const error = bare("postgres://app:hu@sh@db:5432/shop and http://localhost:80/a@b are down");
  expect(await pageFor(error, { HTTP_ACCEPT: "*/*" })).toBe(
    "Error: postgres://app:••••••••@db:5432/shop and http://localhost:80/a@b are down\n",
  );
});

test("it shows a forward that no recursive will catch", async () => {
  expect(await pageFor(new ForwardRequest("/new"))).toContain("takes the recursive middleware");
});

test("it survives a malformed query and form", async () => {
  const request = { url: "/?a=%&a[b]=%ff", method: "POST", CONTENT_TYPE: "multipart/form-data", body: "junk" };
  expect(await pageFor(bare("boom"), request)).toContain("<h1>boom</h1>");
});

test.each([
  ["text", "text"],
  [undefined, "undefined"],
  [{ code: 7 }, '{"code":7}'],
])("it shows a thrown %j", async (thrown, shown) => {
  expect(await pageFor(thrown, { HTTP_ACCEPT: "*/*" })).toBe(`A value that is not an Error: ${shown}\n`);
});

test("it shows each error of a circular or aggregate chain once", async () => {
  const member = bare("member");
  member.cause = Object.assign(new AggregateError([member, bare("other")], "all"), { stack: "" });
  expect(await pageFor(member.cause, { HTTP_ACCEPT: "*/*" })).toBe(
    "AggregateError: all\nIncludes Error: member\nIncludes Error: other\n",
  );
});

test("it marks the source line, as text", async () => {
  const file = fileWith("app (1).ts", "one\n<two>\nthree");
  expect(await pageFor(thrownAt(`${file}:2:1`))).toMatch(/one.*\n<mark>.*&lt;two&gt;<\/mark>\n.*three/);
});

test("it reads only program text, and no file that a message names", async () => {
  expect(await pageFor(thrownAt(`${fileWith(".env", "hush")}:1:1`))).not.toContain("hush");
  const quoting = new Error(`no user\n    at f (${fileWith("config.js", "hush")}:1:1)`);
  quoting.stack = `Error: ${quoting.message}\n    at g (native)`;
  expect(await pageFor(quoting)).not.toContain("hush");
  quoting.message = "reworded";
  expect(await pageFor(quoting)).not.toContain("hush");
});

test("it shows the frames alone where there is no file system", async ({ onTestFinished }) => {
  const spy = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
  onTestFinished(() => spy.mockRestore());
  const page = await pageFor(thrownAt(`${fileWith("app.js", "one")}:1:1`));
  expect(page).toContain("app.js:1:1");
  expect(page).not.toContain("<mark>");
});

test("a huge message gives a small page", async () => {
  expect((await pageFor(bare("x".repeat(1e6)))).length).toBeLessThan(20_000);
});

test("of the process's variables among the bindings, only those named as secrets are masked", async () => {
  vi.stubEnv("SHOP_FOLDER", "/srv/the-shop");
  vi.stubEnv("SHOP_TOKEN", "hush-of-the-process");
  const bindings = { ...process.env, OWN: "hush-of-the-file" };
  vi.stubEnv("OWN", "another value");
  const app = showExceptions(throwing(new Error("/srv/the-shop hush-of-the-process hush-of-the-file")));
  const { body } = await new MockRequest(app).get("/", { bindings });
  vi.unstubAllEnvs();
  expect(body).toMatch(/^Error: \/srv\/the-shop •+ •+\n/);
});
