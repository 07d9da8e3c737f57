import assert from "node:assert/strict";
import { buildQuery, parseNestedQuery, parseQuery } from "../../src/http/query.ts";
import { readForm } from "../../src/http/request-body.ts";
import { createInput } from "../../src/protocol/input.ts";
import { fuzz, mutated, outcome } from "./fuzz.ts";

const queries = mutated(
  [
    "q=caf%C3%A9+au+lait&page=2&utm_source=news&flag",
    "user[name]=Ana&user[tags][]=a&user[tags][]=b&user[address][city]=Porto",
    "rows[][id]=1&rows[][size][w]=2&rows[][id]=3&grid[][]=4",
    "items%5B0%5D%5Bid%5D=7&items%5B1%5D%5Bid%5D=8&items[999999999]=x",
    "_charset_=Shift_JIS&name=%83e%83X%83g",
    "_charset_=euc-kr&name=%8Cc%B0%A1",
  ],
  [
    ..."&=[]%+; 0",
    "[]",
    "[a]",
    "[0]",
    "[length]",
    "[__proto__]",
    "%5B",
    "%26",
    "%3D",
    "%20",
    "%2B",
    "%00",
    "%FF",
    "%E2%82",
    "%ED%A0%80",
  ],
);

const depthOf = (value) =>
  value && typeof value === "object" ? 1 + Math.max(...Object.values(value).map(depthOf)) : 0;

/** The URL Standard's reading, but for the spaces after `&` that Rack drops. Node misreads unescaped non-ASCII. */
function standardPairs(query) {
  const escaped = query.replace(/& +/g, "&").replace(/[^\0-\x7f]+/g, encodeURIComponent);
  return [...new URLSearchParams(`&${escaped}`)];
}

fuzz("a query is read as browsers read it, and nests within its limits or is refused", queries, async (text) => {
  const query = text.toWellFormed();
  const flat = parseQuery(query);
  assert.deepEqual(parseQuery(buildQuery(flat)), flat);
  const last = Object.entries(flat).map(([name, values]) => [name, [values].flat().at(-1) ?? ""]);
  assert.deepEqual(new Map(last), new Map(standardPairs(query)));

  const nested = await outcome(() => parseNestedQuery(text, { depth: 5 }));
  const indexed = await outcome(() => parseNestedQuery(text, { depth: 5, indexArrays: true }));
  assert.equal(indexed.status, nested.status);
  for (const { value = {} } of [nested, indexed]) {
    // Each level of a name is at most a list and its row. Holes and foreign prototypes would not survive JSON.
    assert.ok(depthOf(value) <= 11);
    assert.deepEqual(JSON.parse(JSON.stringify(value)), value);
  }

  const form = await outcome(() => readForm({ REQUEST_METHOD: "POST", "rack.input": createInput(query) }));
  if (/_charset_|^\ufeff|[\0\r\n][ \t]*$/i.test(query)) return;
  assert.deepEqual(form, await outcome(() => parseNestedQuery(query)));
});
