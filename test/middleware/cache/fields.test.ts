import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  parseAge,
  parseDirectives,
  parseExpires,
  parseNames,
  parseTargetedDirectives,
} from "../../../src/middleware/cache/fields.ts";
import { addressOf, urlKey, variantOf } from "../../../src/middleware/cache/key.ts";
import { decodeEntry, encodeHead } from "../../../src/middleware/cache/store.ts";
import { fuzz, mutated } from "../../fuzz/fuzz.ts";

const name = fc.stringMatching(/^[a-z][a-z-]{0,8}$/);
const printable = fc.stringMatching(/^[ -~]{1,12}$/);
const quote = (text) => `"${text.replace(/["\\]/g, "\\$&")}"`;
const directives = (argument) => fc.uniqueArray(fc.tuple(name, argument), { selector: ([key]) => key, minLength: 1 });
const SYNTAX = [",", ";", "=", '"', "\\", " ", "?0", "private", "max-age", "-", "9"];
const garbled = mutated(['max-age=60, no-cache="a, b", public', "s-maxage=1;x=?1, a=:YQ==:"], SYNTAX);

fuzz("directives come back as they were written", directives(fc.option(printable)), (list) => {
  const header = list.map(([key, value]) => key.toUpperCase() + (value === null ? "" : `=${quote(value)}`)).join(" ,");
  expect([...parseDirectives(header)]).toEqual(list.map(([key, value]) => [key, value ?? ""]));
});

fuzz("no slip before it hides private", garbled, (header) => {
  expect(parseDirectives(`${header}, private`).get("private")).toBe("");
});

fuzz("a targeted field comes back as it was written", directives(fc.option(fc.nat())), (list) => {
  const header = list.map(([key, value]) => key + (value === null ? "" : `=${value};p="x"`)).join(", ");
  expect([...parseTargetedDirectives(header)]).toEqual(list.map(([key, value]) => [key, String(value ?? "")]));
});

fuzz("a targeted field is refused whole, or has whole seconds", garbled, (header) => {
  expect(parseTargetedDirectives(header)?.get("max-age") ?? "0").toMatch(/^\d+$/);
  expect(parseTargetedDirectives(`${header}, &`)).toBeUndefined();
});

test.each(["", "max-age=1,", "max-age = 1", 'max-age="1"', "max-age=1.5", "Max-Age=1", "max-age"])(
  "the targeted field %j is ignored",
  (header) => expect(parseTargetedDirectives(header)).toBeUndefined(),
);

fuzz("an age is a whole number within 31 bits", mutated(["7200", "0, 7200", "99999999999"], SYNTAX), (header) => {
  expect(parseAge(header)).toSatisfy((age) => Number.isInteger(age) && age >= 0 && age <= 2 ** 31);
});

const moment = fc.integer({ min: 1, max: 2 ** 33 }).map((seconds) => new Date(seconds * 1000));
fuzz("an expiry is read in any case, and in no other zone", moment, (date) => {
  const text = date.toUTCString();
  for (const spelled of [text, text.toUpperCase(), text.toLowerCase()]) expect(parseExpires(spelled)).toBe(+date);
  expect(parseExpires(text.replace("GMT", "UTC"))).toBe(0);
});

const DATES = ["Sun, 06 Nov 2044 08:49:37 GMT", "Sunday, 06-Nov-44 08:49:37 GMT", "Sun Nov  6 08:49:37 2044"];
test.each(DATES)("%s is an expiry", (text) => expect(parseExpires(text)).toBe(Date.UTC(2044, 10, 6, 8, 49, 37)));
fuzz("any other expiry is a number too", mutated(DATES, [" ", ":", "-", "0"]), (text) => {
  expect(Number.isFinite(parseExpires(text))).toBe(true);
});

fuzz("a list of names has one spelling", fc.array(name), (names) => {
  expect(parseNames([...names, ...names].reverse().join(" ,, ").toUpperCase())).toEqual([...new Set(names)].sort());
});

const value = fc.option(
  fc.stringMatching(/^[a:1 -]{0,3}$/).map((text) => text.trim()),
  { nil: undefined },
);
fuzz("requests share a variant only if each header agrees", fc.tuple(value, value, value, value), ([a, b, c, d]) => {
  const variant = (HTTP_A, HTTP_B) => variantOf({ HTTP_A, HTTP_B }, "site", "a,b");
  expect(variant(a, b) === variant(c, d)).toBe(a === c && b === d);
});

const target = fc.stringMatching(/^(?:\/(?:[a-c.~'"|]|%7e|%2F|é){1,3}){1,3}(?:\?(?:[a=&'"<|]|%20|é){0,5})?$/);
fuzz("a purge names a URL as its request does", target, (path) => {
  expect(urlKey(`HTTPS://Example.com:443${path}`)).toBe(addressOf(envFor(`https://example.com${path}`)).url);
});

const ENTRY = {
  status: 200,
  headers: { etag: '"é\n"' },
  body: new Uint8Array([1, 2, 3]),
  vary: "",
  variant: "site",
  tags: ["a"],
  audience: "all",
  born: 1,
  lifetime: 2,
  grace: { refreshing: 0, failing: 0, unreachable: 0 },
  expires: 9e12,
};

test("an entry opens only in its own version, and only whole", () => {
  const head = encodeHead(ENTRY);
  expect(decodeEntry(head, ENTRY.body)).toEqual(ENTRY);
  expect(decodeEntry(head.replace('"format":1', '"format":2'), ENTRY.body)).toBeUndefined();
  expect(decodeEntry(head, ENTRY.body.subarray(1))).toBeUndefined();
});

fuzz(
  "a damaged entry is a miss, or has all its parts",
  mutated([encodeHead(ENTRY)], ['"', "{", "null", "1"]),
  (head) => {
    const entry = decodeEntry(head, ENTRY.body) ?? ENTRY;
    expect(Object.keys(entry)).toEqual(expect.arrayContaining(Object.keys(ENTRY)));
  },
);
