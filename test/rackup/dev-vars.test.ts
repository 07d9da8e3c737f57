import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { parseDevVars, readDevVars } from "../../src/rackup/dev-vars.ts";
import { fuzz } from "../fuzz/fuzz.ts";
import { DEV_VARS, DEV_VARS_READ } from "./dev-vars.ts";

test("the file beside the config is read, or the one beside wrangler's configuration", () => {
  const root = mkdtempSync(join(tmpdir(), "dev-vars-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const folder = join(root, "src");
  mkdirSync(folder);
  expect(readDevVars(folder)).toEqual({});
  writeFileSync(join(folder, ".dev.vars"), DEV_VARS);
  expect(readDevVars(folder)).toEqual(DEV_VARS_READ);
  writeFileSync(join(root, "wrangler.toml"), "");
  writeFileSync(join(root, ".dev.vars"), Buffer.from("\nA=é", "latin1"));
  expect(() => readDevVars(folder)).toThrow(".dev.vars:2: this is not UTF-8");
});

const value = fc.string({ unit: fc.constantFrom(...'a =#$\n"é`:') });

fuzz("a value in single quotes comes back whole", fc.dictionary(fc.stringMatching(/^[A-Z]\w*$/), value), (vars) => {
  const lines = Object.entries(vars).map(([name, text]) => `${name}='${text}' # note`);
  expect(parseDevVars(lines.join("\n"))).toEqual({ ...vars });
});
