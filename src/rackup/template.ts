/** A project carries its own copy of this package, which is on no registry. */
export const TARBALL = "vendor/edge-rack.tgz";

export const WORKER_COMPATIBILITY = 'compatibility_date = "2026-12-01"\n';

const CONFIG = `import { Builder, conditionalGet, errorHandler, etag, router, text } from "edge-rack";

export default new Builder()
  .use(errorHandler)
  .use(conditionalGet)
  .use(etag)
  .run(
    router((r) =>
      r
        .get("/", () => text("Hello from edge-rack. Try /hello/you\\n"))
        .get("/hello/:name", (env, { params }) => text(\`Hello, \${params.name}\\n\`)),
    ),
  );
`;

const TEST = `import assert from "node:assert/strict";
import { test } from "node:test";
import { MockRequest } from "edge-rack/mock";
import { parseFile } from "edge-rack/rackup";

const app = await parseFile("config.ts");

test("greets by name", async () => {
  const response = await new MockRequest(app).get("/hello/world", { lint: true });
  assert.equal(response.status, 200);
  assert.equal(response.body, "Hello, world\\n");
});
`;

/** `erasableSyntaxOnly` keeps to the TypeScript that Node runs without a build. */
const TSCONFIG = {
  compilerOptions: {
    target: "ES2023",
    module: "NodeNext",
    types: ["node"],
    strict: true,
    allowImportingTsExtensions: true,
    erasableSyntaxOnly: true,
    verbatimModuleSyntax: true,
    skipLibCheck: true,
    noEmit: true,
  },
  exclude: ["dist", "node_modules"],
};

const TOOLS = ["@types/node", "node", "typescript", "wrangler"];

/** The text files of a new project. `tested` are the versions of the tools that this package is tested with. */
export function projectFiles(name: string, tested: Record<string, string>): Record<string, string> {
  const manifest = {
    name,
    private: true,
    type: "module",
    scripts: {
      start: "rackup",
      test: "node --test",
      typecheck: "tsc",
      build: "rackup build",
      deploy: "wrangler deploy",
    },
    dependencies: { "edge-rack": `file:${TARBALL}` },
    // npm scripts run on the Node among these, so wrangler works where the machine's own is too old for it.
    devDependencies: Object.fromEntries(TOOLS.map((tool) => [tool, tested[tool]])),
    allowScripts: { esbuild: true, node: true, workerd: true },
  };
  return {
    "package.json": `${JSON.stringify(manifest, null, 2)}\n`,
    "config.ts": CONFIG,
    "tsconfig.json": `${JSON.stringify(TSCONFIG, null, 2)}\n`,
    "test/config.test.ts": TEST,
    "wrangler.toml": `name = "${name}"\nmain = "dist/worker.js"\n${WORKER_COMPATIBILITY}\n[build]\ncommand = "npm run build"\n`,
    ".gitignore": "node_modules/\ndist/\n.wrangler/\n.dev.vars\n",
  };
}
