import { globSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/programs.ts";

const TESTS = globSync("test/**/*.test.ts", { cwd: ROOT });
const isTested = (path) => TESTS.some((file) => file === `test/${path}.test.ts` || file.startsWith(`test/${path}/`));
const namesIn = (folder) => readdirSync(join(ROOT, folder)).map((name) => name.replace(/\.ts$/, ""));

test("each folder of src/ has a folder of tests", () => {
  expect(namesIn("src").filter((name) => name !== "index" && !isTested(name))).toEqual([]);
});

test("each middleware has a test file or folder of its name", () => {
  const names = namesIn("src/middleware").filter((name) => name !== "shared");
  expect(names).toContain("etag");
  expect(names.filter((name) => !isTested(`middleware/${name}`))).toEqual([]);
});
