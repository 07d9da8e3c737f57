import { beforeAll, describe, expect, test } from "vitest";
import { LAUNCHERS, OLD_NODE, useProjects } from "./project.ts";

const project = useProjects();

const HELLO = 'use(contentType, { type: "text/x" });\nrun(() => [200, {}, ["héllo"]]);\n';
const utf16 = Buffer.from(`\ufeff${HELLO}`, "utf16le");
const MODULE = '\nexport default () => [200, {}, ["héllo"]];\n';
const utf16Module = Buffer.from(`\ufeff${MODULE}export type Typed = string;`, "utf16le");

/** Each case is a file and the body that its app answers with, or a pattern for its error. */
const CASES = {
  "a plain script": ["plain.ru", HELLO, "héllo"],
  "a BOM and CRLF": ["windows.ru", `\ufeff${HELLO}__END__\n}{`.replaceAll("\n", "\r\n"), "héllo"],
  "UTF-16": ["le.ru", utf16, "héllo"],
  "UTF-16, big-endian": ["be.ru", Buffer.from(utf16).swap16(), "héllo"],
  "a module in UTF-16": ["le.ts", utf16Module, "héllo"],
  "a module in UTF-16, big-endian": ["be.js", Buffer.from(`\ufeff${MODULE}`, "utf16le").swap16(), "héllo"],
  "an import in UTF-16": ["wide.ru", 'import app from "./sub/wide.ts"; run(app);', "héllo"],
  "a module in Windows-1252": ["latin.ts", Buffer.from(MODULE, "latin1"), /latin\.ts:2: .*save the file as UTF-8/],
  "a module in UTF-16 with no mark": ["unmarked.ts", utf16Module.subarray(2), /unmarked\.ts:2: .*as UTF-8/],
  "an import in Windows-1252": ["imports.js", 'export { default } from "./latin.ts";', /latin\.ts:2: .*as UTF-8/],
  "Windows-1252 in a module's comment": [
    "comment.js",
    Buffer.concat([Buffer.from("// © Ana\n", "latin1"), Buffer.from(MODULE)]),
    "héllo",
  ],
  "bytes after __END__": ["end.ru", Buffer.concat([Buffer.from(`${HELLO}__END__\n`), Buffer.of(255, 0)]), "héllo"],
  "__END__ inside a line": ["word.ru", 'run(() => text("__END__"));', "__END__"],
  "a shebang and a last comment": ["shebang.ru", `#!/usr/bin/env rackup\n${HELLO}// the end`, "héllo"],
  "every form of import, relative to the file": [
    "sub/imports.ru",
    `import first, { a, a as b, /* it's from */ "a" as c,
    } from "./words.js"
    import * as all from "./words.js"; import "./words.js";
    import data from "./data.json" with { type: "json" };
    import { etag } from "edge-rack";
    const later = await import("./words.js"), quoted = \`
import no from "nowhere"\`;
    use(etag);
    run(() => text([first, a, b, c, all.a, later.a, data.n, require("./old.cjs"), import.meta.url.slice(-14)].join()));`,
    "D,A,A,A,A,A,7,C,sub/imports.ru",
  ],
  "imports are live": ["sub/live.ru", 'import { n, bump } from "./words.js"; bump(); run(() => json(n));', "1"],
  "a script's names shadow built-ins": ["shadow.ru", "const config = 1, map = 2; run(() => json(config + map));", "3"],
  "the outer stack resumes after a map": [
    "map.ru",
    `map("/a", () => { use(basicAuth, { verify() {} }) });${HELLO}`,
    "héllo",
  ],
  freezeApp: ["frozen.ru", "freezeApp(); run({ call() { return json(Object.isFrozen(this)); } });", "true"],
  "a default app": ["app.js", 'export default () => [200, {}, ["app"]];', "app"],
  "a default Builder": [
    "stack.ts",
    'import { Builder, text } from "edge-rack"; export default new Builder((): unknown => text("stack"));',
    "stack",
  ],
  "the export named after the file": ["my_app.ts", 'export const MyApp = { call: () => [200, {}, ["mine"]] };', "mine"],
  "a name with dots and spaces": ["my shop.v2.js", 'export const MyShopV2 = () => [200, {}, ["v2"]];', "v2"],

  "an export in a script": ["exports.ru", "\nexport default () => {};", /exports\.ru:2: [\s\S]*with run\(app\)/],
  "a .rb file": ["app.rb", "class App\nend\n", /app\.rb: this looks like Ruby[\s\S]*run\(app\)/],
  "no export": ["no_app.js", "export const x = 1;", /no_app\.js exports no app.*NoApp/],
  "a Fetch handler": ["handler.js", "export default { fetch() {} };", /not an app or a Builder.*fromFetch/],
  "no run": ["empty.ru", "", /empty\.ru: missing run or map statement/],
  "options on the first line": ["options.ru", `\ufeff#\\ -p 80\n${HELLO}`, /options\.ru:1: options .*rackup -p/],
  "another encoding": ["latin.ru", Buffer.from(HELLO, "latin1"), /latin\.ru:2: .*save the file as UTF-8/],
  "a syntax error": [
    "syntax.ru",
    `import "edge-rack";\r\n\r\nuse(etag,, 1);\n${HELLO}`,
    /^SyntaxError.*syntax\.ru:3: /,
  ],
  "an unclosed string": ["string.ru", `import {\n etag } from "edge-rack";\nuse("a);\n${HELLO}`, /string\.ru:3: /],
  "an unclosed bracket": ["bracket.ru", "\nrun(() => {\n", /^SyntaxError.*bracket\.ru:2: /],
  "an error while loading": [
    "throws.ru",
    'import {\n etag,\n} from "edge-rack";\nuse(absent);',
    /absent[\s\S]*throws\.ru:4:/,
  ],
  "an error in the app": ["late.ru", '\nrun(() => {\n  throw new Error("late");\n});', /late[\s\S]*late\.ru:3:/],
  "a missing module": ["module.ru", '\nimport a from "./absent.js";', /module\.ru:2: .*absent\.js/],
  "a missing export": ["sub/export.ru", '\nimport { z } from "./words.js";', /export\.ru:2: .*no export named "z"/],
  "a bad option": [
    "option.ru",
    `\nuse(commonLogger, { format: "xml" });\n${HELLO}`,
    /option\.ru:2: commonLogger: format/,
  ],
  "an async map block": ["async.ru", 'map("/a", async () => {});', /can't be async[\s\S]*async\.ru:1:/],
  "Ruby's use": ["use.ru", "use Rack::Lint\nrun App.new\n", /use\.ru:1: this looks like Ruby[\s\S]*run\(app\)/],
  "Ruby's comment": ["comment.ru", "# frozen_string_literal: true\n# It's an app\n", /looks like Ruby/],
  "Ruby's block": ["block.ru", "run do |env|\n  [200, {}, []]\nend\n", /looks like Ruby/],
  "Ruby's class": ["class.ru", "class App\n  def call(env)\n  end\nend\n", /looks like Ruby/],
};

const SUPPORT = {
  "sub/words.js": 'export default "D"; export const a = "A"; export let n = 0; export const bump = () => n++;',
  "sub/wide.ts": utf16Module,
  "sub/old.cjs": 'module.exports = "C";',
  "sub/data.json": '{ "n": 7 }',
  "load.js": `import * as builtIns from "edge-rack";
    import { MockRequest } from "edge-rack/mock";
    import { loadFile, newFromString, parseFile } from "edge-rack/rackup";
    const answer = (loading) => loading.then((app) => new MockRequest(app).get("/", { lint: true }))
      .then(({ body }) => body, (error) => ({ error: error.name + ": " + error.message + "\\n" + error.stack }));
    const results = {
      loadFile: await answer(loadFile("plain.ru")),
      unnamed: await answer(newFromString("\\nabsent()")),
      named: await answer(newFromString('import { a } from "./words.js"; run(() => text(a))', "sub/virtual.ru")),
      scope: await answer(newFromString("run(() => json([" + Object.keys(builtIns) + "].includes(undefined)))")),
    };
    for (const file of process.argv.slice(2)) results[file] = await answer(parseFile(file));
    console.log(JSON.stringify(results));`,
};

function declare(on) {
  let results = null;
  beforeAll(async () => {
    const files = Object.fromEntries(Object.values(CASES));
    const { stdout, stderr } = await project({ ...SUPPORT, ...files }).run(Object.keys(files), {
      on,
      script: "load.js",
    });
    if (stderr) throw new Error(stderr);
    results = JSON.parse(stdout);
  });

  test.each(Object.entries(CASES))("parseFile: %s", (_case, [file, , expected]) => {
    expect(results[file]).toEqual(typeof expected === "string" ? expected : { error: expect.stringMatching(expected) });
  });

  test("loadFile reads a script", () => expect(results.loadFile).toBe("héllo"));
  test("newFromString imports relative to the file it is given", () => expect(results.named).toBe("A"));
  test("newFromString names the line with no file", () => expect(results.unnamed.error).toMatch(/\(rackup\):2:/));
  test("all that edge-rack exports is in scope", () => expect(results.scope).toBe("false"));
}

describe.each(Object.entries(LAUNCHERS))("on %s", (_name, on) => declare(on));
describe.skipIf(!OLD_NODE)("on Node 20", () => declare([OLD_NODE]));
