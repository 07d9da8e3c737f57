import { expect, test } from "vitest";
import { CHROMIUM, useBrowser } from "../support/browser.ts";
import { onEveryHost } from "../support/hosts.ts";

const newPage = useBrowser();

onEveryHost(import.meta.url, (host) => {
  test.skipIf(!CHROMIUM)("in Chromium, the spider fits a phone, flips, flips back and crashes", async () => {
    const page = await newPage({ viewport: { width: 360, height: 640 } });
    await page.goto(`${host.url}/spider`);
    const { x, width } = await page.locator("pre").boundingBox();
    expect(x + width / 2).toBeCloseTo(180, 0);
    const upright = await page.textContent("pre");
    expect(upright).toContain("(o  (o");
    await page.click("text=flip!");
    await page.waitForURL("**/spider?flip=left");
    expect(await page.textContent("pre")).toContain("o)  o)");
    await page.click("text=flip!");
    await page.waitForURL("**/spider?flip=right");
    expect(await page.textContent("pre")).toBe(upright);
    await page.click("text=crash!");
    await page.waitForURL("**/spider?flip=crash");
    expect(await page.innerText("h1")).toBe("The spider crashed");
    await page.close();
  });
});
