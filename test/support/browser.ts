import { afterAll } from "vitest";
import { findProgram } from "./programs.ts";

/** Chromium's path, or undefined if it is not installed: `test.skipIf(!CHROMIUM)`. */
export const CHROMIUM = process.env.CHROMIUM ?? findProgram("chromium");

/** These keep the browser from calling out. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export async function launchBrowser() {
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath: CHROMIUM, args: FLAGS });
}

/**
 * One browser for a test file, started on first use and closed at the end. The result opens a page with cookies of its
 * own; it takes the options of Playwright's `newPage`.
 *
 * @example const newPage = useBrowser(); test.skipIf(!CHROMIUM)("shows", async () => { await newPage(); });
 */
export function useBrowser() {
  let browser = null;
  afterAll(async () => (await browser)?.close());
  return async (options = {}) => {
    browser ??= launchBrowser();
    return (await browser).newPage(options);
  };
}
