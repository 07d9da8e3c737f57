import { envFor } from "edge-rack/mock";
import { expect, test } from "vitest";
import { rewriteLocations } from "../../../src/middleware/proxy/locations.ts";
import { fuzz, mutated } from "../../fuzz/fuzz.ts";

const WHOLE = { url: "http://app:3000/a/b", base: "", prefix: "" };
const SHOP = { url: "http://app:3000/", base: "", prefix: "/shop" };
const BASED = { url: "http://app:3000/v1/a", base: "/v1", prefix: "" };
const BOTH = { ...BASED, prefix: "/shop" };

function rewritten(headers, mount, visitor = "https://public.example/") {
  rewriteLocations(envFor(visitor), headers, mount);
  return headers;
}

test.each([
  ["http://app:3000/items/?a=1#b", WHOLE, "https://public.example/items/?a=1#b"],
  ["https://app:3000/items/", WHOLE, "https://public.example/items/"],
  ["HTTP://APP:3000", WHOLE, "https://public.example/"],
  ["//app:3000/items", WHOLE, "https://public.example/items"],
  ["https://app/items", WHOLE, "https://public.example/items"],
  ["/login", SHOP, "/shop/login"],
  ["/", SHOP, "/shop/"],
  ["login", SHOP, "/shop/login"],
  ["/shopping", SHOP, "/shop/shopping"],
  ["https://public.example/login", SHOP, "https://public.example/shop/login"],
  ["http://app:3000/shop", SHOP, "https://public.example/shop/shop"],
  ["/v1/login", BASED, "/login"],
  ["/v1", BASED, "/"],
  ["/v1//other.example", BASED, "https://public.example//other.example"],
  ["/v1/login", BOTH, "/shop/login"],
  ["https://public.example/v1/login", BOTH, "https://public.example/shop/login"],
])("%s under %o becomes %s", (location, mount, expected) => {
  expect(rewritten({ location }, mount).location).toBe(expected);
});

test.each([
  ["../c?q='x'", WHOLE],
  ["http://app:4000/", WHOLE],
  ["http://app:3000.other.example/", WHOLE],
  ["https://other.example/login", SHOP],
  ["//other.example/login", SHOP],
  ["/\\other.example/login", SHOP],
  ["myapp://app:3000/login", SHOP],
  ["/shop/login", SHOP],
  ["https://public.example/shop/login", SHOP],
  ["/v10/login", BASED],
])("%s under %o stays as it is", (location, mount) => {
  expect(rewritten({ location }, mount).location).toBe(location);
});

test("an origin that insists on https sends a plain visitor there, and one that merely speaks it does not", () => {
  const visit = (url) => rewritten({ location: "https://app:3000/a" }, { ...WHOLE, url }, "http://public.example/");
  expect(visit("http://app:3000/a").location).toBe("https://public.example/a");
  expect(visit("https://app:3000/b").location).toBe("http://public.example/a");
});

test("content-location and refresh are rewritten too", () => {
  expect(rewritten({ "content-location": "/a.json", refresh: "5; URL='/next'" }, SHOP)).toEqual({
    "content-location": "/shop/a.json",
    refresh: "5; URL='/shop/next'",
  });
});

fuzz(
  "a rewritten location leads to the public host",
  mutated(["/v1/a?b#c", "http://app:3000/v1/a", "../a"], ["/", "\\", "//", "..", "@", ":", "\t", "http:", "/v1"]),
  (location) => {
    for (const mount of [WHOLE, SHOP, BASED, BOTH]) {
      const result = rewritten({ location }, mount).location;
      if (result !== location) expect(new URL(result, "https://public.example/").host).toBe("public.example");
    }
  },
);
