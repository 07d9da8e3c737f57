import fc from "fast-check";
import { expect, test } from "vitest";
import { BadRequest } from "../../src/protocol/errors.ts";

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 0);
const QUICK = { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

/**
 * Declares a test that checks generated inputs: the same 500 each time or, with `FUZZ_SECONDS`, new ones for that long.
 * A failure prints its smallest input and its seed, which `FUZZ_SEED` replays.
 *
 * @example FUZZ_SECONDS=60 npx vitest run test/fuzz/query.test.ts
 */
export function fuzz(name, inputs, check) {
  test(name, { timeout: (SECONDS + 60) * 1000 }, async () => {
    const prototypes = () => [Object.prototype, Array.prototype].map(Reflect.ownKeys);
    const before = prototypes();
    const property = fc.asyncProperty(inputs, async (input) => void (await check(input)));
    const deadline = Date.now() + SECONDS * 1000;
    let seed = Number(process.env.FUZZ_SEED ?? (SECONDS ? Date.now() % 2 ** 31 : QUICK.seed));
    let runs = 0;
    do {
      await fc.assert(property, { ...QUICK, seed: seed++, includeErrorInReport: true });
      runs += QUICK.numRuns;
    } while (Date.now() < deadline);
    expect(prototypes()).toEqual(before);
    if (SECONDS) process.stdout.write(`${runs} runs: ${name}\n`);
  });
}

const EDITS = [
  (text, at, _, token) => text.slice(0, at) + token + text.slice(at),
  (text, at, length, token) => text.slice(0, at) + token + text.slice(at + length),
  (text, at, length) => text.slice(0, at) + text.slice(at + length),
  (text, at, length) => text.slice(0, at + length) + text.slice(at),
  (text, at, length) => text.slice(0, at) + text.slice(at, at + length).toUpperCase() + text.slice(at + length),
  (text, at, length, token) => text.slice(0, at) + token.repeat(length * 4) + text.slice(at),
  (text, at) => text.slice(0, at),
];

/** One of `samples` after up to six edits, which put in the syntax's own `tokens` more often than other characters. */
export function mutated(samples, tokens) {
  const token = fc.oneof(
    { arbitrary: fc.constantFrom(...tokens, "__proto__", "constructor"), weight: 6 },
    { arbitrary: fc.nat(0xff).map((code) => String.fromCharCode(code)), weight: 2 },
    { arbitrary: fc.constantFrom("日", "😀", "\ud800", "\ufeff", "\u2028"), weight: 1 },
  );
  const edit = fc.tuple(fc.nat(EDITS.length - 1), fc.noBias(fc.nat(9999)), fc.integer({ min: 1, max: 12 }), token);
  const apply = (text, [kind, place, length, token]) => EDITS[kind](text, place % (text.length + 1), length, token);
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 6 }))
    .map(([sample, edits]) => edits.reduce(apply, sample));
}

/** `{ value }`, or `{ status }` for a BadRequest whose message is one short line. Any other error is a finding. */
export async function outcome(parse) {
  try {
    return { value: await parse() };
  } catch (error) {
    if (!(error instanceof BadRequest)) throw error;
    expect(error.message).toMatch(/^\P{Cc}{1,1000}$/u);
    return { status: error.status };
  }
}
