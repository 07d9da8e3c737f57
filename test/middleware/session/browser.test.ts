import { describe, expect, test } from "vitest";
import { CHROMIUM, useBrowser } from "../../support/browser.ts";
import { onEveryHost } from "../../support/hosts.ts";

const newPage = useBrowser();
const LOGIN = [["regenerate"], ["set", "user", "ana"]];

function inChromium(host) {
  /** A visitor whose page sends each list of steps as a request, all at once. */
  async function visitor() {
    const page = await newPage();
    await page.goto(`${host.url}/shop/`);
    const atOnce = (...plans) =>
      page.evaluate((all) => {
        const send = (steps, n) => fetch(`?n=${n}&steps=${encodeURIComponent(JSON.stringify(steps))}`);
        return Promise.all(all.map(async (steps, n) => (await send(steps, n)).json()));
      }, plans);
    return { page, atOnce, contents: async () => (await atOnce([["toObject"]]))[0][0] };
  }

  test("parallel requests keep every key and every flash", async () => {
    const { atOnce, contents } = await visitor();
    await atOnce(LOGIN);
    const keys = Array.from({ length: 24 }, (_, n) => `key${n}`);
    await atOnce(
      ...keys.map((key) => [
        ["wait", 20],
        ["set", key, 1],
        ["flash", "note", key],
      ]),
    );
    expect(Object.keys(await contents()).sort()).toEqual([...keys, "user"].sort());
    const [[flash]] = await atOnce([["takeFlash"]]);
    expect(flash.map(({ message }) => message).sort()).toEqual(keys.sort());
  });

  test("after a login that is sent twice, the visitor is logged in and forms that load together work", async () => {
    const { page, atOnce, contents } = await visitor();
    await atOnce([["token"]]);
    await atOnce([["wait", 100], ...LOGIN], [["wait", 150], ...LOGIN]);
    expect(await contents()).toEqual({ user: "ana" });
    const tokens = (await atOnce(...Array(4).fill([["wait", 50], ["token"]]))).flat();
    const statuses = await page.evaluate((all) => {
      const submit = (token) => fetch("", { method: "POST", headers: { "x-csrf-token": token } });
      return Promise.all(all.map(async (token) => (await submit(token)).status));
    }, tokens);
    expect(statuses).toEqual([200, 200, 200, 200]);
  });

  test("a dead cookie with a longer path, which the browser sends first, logs nobody out", async () => {
    const { page, atOnce, contents } = await visitor();
    const dead = { name: "rack.session", value: "0".repeat(64), domain: "127.0.0.1", path: "/shop" };
    await page.context().addCookies([dead]);
    await atOnce(LOGIN);
    expect((await page.context().cookies()).length).toBe(2);
    expect(await contents()).toEqual({ user: "ana" });
  });
}

describe.skipIf(!CHROMIUM)("in Chromium", () =>
  onEveryHost(import.meta.url, inChromium, {
    hosts: ["workerd", "node"],
    worker: { durableObjects: { STORE: { className: "RackStore", useSQLite: true } } },
  }),
);
