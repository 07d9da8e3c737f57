import { cspNonce, secureHeaders, text } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { CHROMIUM, useBrowser } from "../support/browser.ts";
import { onEveryHost } from "../support/hosts.ts";

const newPage = useBrowser();
const ok = () => text("ok");
const get = (app, url = "/", options = {}) => new MockRequest(app).get(url, { lint: true, ...options });

onEveryHost(import.meta.url, (host) => {
  const seen = (id) => expect.poll(async () => (await host.request(`/seen?${id}`)).json());

  test("secureHeaders draws a nonce for each request, and sends no HSTS over plain HTTP", async () => {
    const responses = [await host.request("/all/page"), await host.request("/all/page")];
    const nonces = responses.map(({ body }) => /nonce="([\w+/]{24})"/.exec(body)[1]);
    expect(nonces[0]).not.toBe(nonces[1]);
    expect(responses.map(({ headers }) => headers["content-security-policy"])).toEqual(
      nonces.map((nonce) => `default-src 'self'; script-src 'nonce-${nonce}'`),
    );
    expect(responses[0].headers).not.toHaveProperty("strict-transport-security");
  });

  test.skipIf(!CHROMIUM)(
    "in Chromium, only the script with the nonce runs, also from the cache after a 304",
    async () => {
      const page = await newPage();
      for (const statuses of [[200], [200, 304]]) {
        await page.goto(`${host.url}/blank`);
        await page.goto(`${host.url}/all/page?browser`);
        expect(await page.title()).toBe("ours");
        await seen("browser").toEqual(statuses);
      }
      await page.close();
    },
  );
});

test.each([
  [{ contentSecurityPolicy: "default-src self" }, "write 'self'"],
  [{ contentSecurityPolicy: { scriptSrc: ["sha256-abc="] } }, "write 'sha256-abc='"],
  [{ contentSecurityPolicy: { scriptSrc: [undefined] } }, "an array of sources"],
  [{ contentSecurityPolicy: null }, "text, or an object"],
  [{ headers: new Headers() }, "a plain object"],
  [{ headers: { "x-a": "1\n2" } }, "printable ASCII"],
])("refuses %o when the stack is built", (options, message) => {
  expect(() => secureHeaders(ok, options)).toThrow(message);
});

test("secureHeaders sends HSTS over https, and takes changes", async () => {
  const app = secureHeaders(ok, { headers: { "X-Frame-Options": false, "permissions-policy": "camera=()" } });
  const { headers } = await get(app, "https://a.example/");
  expect(headers).toMatchObject({ "strict-transport-security": "max-age=31536000", "permissions-policy": "camera=()" });
  expect(headers).not.toHaveProperty("x-frame-options");
});

test("an enforced policy and one on trial share a nonce", async () => {
  const contentSecurityPolicy = "script-src 'nonce'";
  const trial = secureHeaders((env) => text(cspNonce(env)), { contentSecurityPolicy, reportOnly: true });
  const { headers, body } = await get(secureHeaders(trial, { contentSecurityPolicy }));
  const policy = `script-src 'nonce-${body}'`;
  expect(headers).toMatchObject({ "content-security-policy": policy, "content-security-policy-report-only": policy });
  expect(() => cspNonce(envFor("/"))).toThrow("use secureHeaders first");
});
