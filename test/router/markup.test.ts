import { html, markup, redirect } from "edge-rack";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fuzz } from "../fuzz/fuzz.ts";
import { CHROMIUM, useBrowser } from "../support/browser.ts";

const newPage = useBrowser();

test("markup nests, takes arrays, and leaves out what a condition gives for nothing", () => {
  const items = ["<a>", 0].map((item) => markup`<li>${item}</li>`);
  expect(String(markup`<ul>${[items, "&"]}</ul>${null}${undefined}${false}${markup.raw("<hr>")}`)).toBe(
    "<ul><li>&lt;a&gt;</li><li>0</li>&amp;</ul><hr>",
  );
});

test("a Set or an iterator gives its items", () => {
  expect(String(markup`${new Set(["<", 1])}${new Map([["key", markup`<hr>`]]).values()}`)).toBe("&lt;1<hr>");
});

test("parsed input can't pose as markup", () => {
  const forged = JSON.parse(JSON.stringify({ html: "<b>", page: markup`<b>` }));
  expect(String(markup`${forged}${forged.page}`)).toBe("[object Object]&lt;b&gt;");
});

test("a backslash that JavaScript does not know is kept", () => {
  expect(String(markup`<style>a::after { content: "\2014" }</style>`)).toContain('"\\2014"');
});

test("a call with a string, and a value that was not awaited, are errors", () => {
  expect(() => markup("<b>")).toThrow("markup is a tag");
  expect(() => markup`${[Promise.resolve()]}`).toThrow("await it");
});

test("html sends markup as one string", () => {
  expect(html(markup`<p>${"<"}`, 201)).toEqual([201, { "content-type": "text/html; charset=utf-8" }, ["<p>&lt;"]]);
});

fuzz("no text adds a tag or ends an attribute", fc.string({ unit: fc.constantFrom(..."<>\"'&a;") }), (text) => {
  expect(String(markup`${text}`)).not.toMatch(/[<>"']|&(?!amp;|lt;|gt;|quot;|#39;)/);
});

test.skipIf(!CHROMIUM)("Chromium reads a value back whole from elements and quoted attributes", async () => {
  const text = `</textarea></p>"'><img src=x>&amp; é`;
  const page = await newPage();
  await page.setContent(String(markup`<p title="${text}" lang='${text}'>${text}</p><textarea>${text}</textarea>`));
  const read = await page.$eval("p", (p) => [p.title, p.lang, p.textContent, p.nextElementSibling.value]);
  expect(read).toEqual([text, text, text, text]);
});

test("redirect defaults to 302, takes a URL, and refuses what is no redirect", () => {
  expect(redirect(new URL("https://example.com/é"))).toEqual([302, { location: "https://example.com/%C3%A9" }, []]);
  expect(() => redirect("/", 200)).toThrow("301, 302, 303, 307 or 308");
  expect(() => redirect(undefined)).toThrow("redirect: the location is undefined");
});
