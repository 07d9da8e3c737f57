import { readFileSync } from "node:fs";
import { Builder } from "edge-rack";
import { expect, test } from "vitest";

const ENTRY_POINTS = Object.values(JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions.paths).flat();
/** These take an app too, but they serve it or call it. */
const NO_MIDDLEWARE = ["afterEveryAnswer", "serve", "toFetch", "toHono", "toWorker"];

const modules = await Promise.all(ENTRY_POINTS.map((path) => import(/* @vite-ignore */ `../../${path}`)));
const MIDDLEWARE = modules
  .flatMap((module) => Object.entries(module))
  .filter(([name, value]) => /^function \w+\(app\b/.test(String(value)) && !NO_MIDDLEWARE.includes(name));

test("the middleware of every entry point is found", () => {
  expect(MIDDLEWARE.map(([name]) => name)).toEqual(expect.arrayContaining(["session", "head", "lint", "jwt"]));
});

test.each(MIDDLEWARE)(
  "use(%s(…)), as in Hono and Express, is answered with the form that works",
  (name, middleware) => {
    for (const args of [[], [{ secrets: "hush" }], ["hush"]]) {
      const build = () => new Builder().use(middleware(...args));
      expect(build).toThrow(`write use(${name}, options)`);
      expect(build).not.toThrow("hush");
    }
  },
);

test("use(config(configure)) is too, though a function could be an app", () => {
  const config = new Map(MIDDLEWARE).get("config");
  expect(() => config(() => {})).toThrow("write use(config, options)");
});
