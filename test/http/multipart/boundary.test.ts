import fc from "fast-check";
import { expect, test } from "vitest";
import { searchFor } from "../../../src/http/multipart/boundary.ts";

test("a delimiter is found where indexOf finds it", () => {
  const boundary = fc.string({ unit: fc.constantFrom(..."-ai"), minLength: 1, maxLength: 70 });
  const pieces = fc.array(fc.tuple(fc.nat(80), fc.string({ unit: fc.constantFrom(..."\r\n-aiq"), maxLength: 5 })));
  const property = fc.property(boundary, pieces, fc.nat(20), (boundary, pieces, from) => {
    const delimiter = `\r\n--${boundary}`;
    const text = pieces.map(([length, noise]) => noise + delimiter.slice(0, length)).join("");
    expect(searchFor(Buffer.from(delimiter))(Buffer.from(text), from)).toBe(text.indexOf(delimiter, from));
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
