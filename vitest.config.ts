import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { defaultExclude, defineConfig } from "vitest/config";

const { paths } = JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions;

/** The tests that install, compile, start other programs or work through large inputs. */
const SLOW = [
  "examples/**",
  "test/{bench,docs,guides,soak}.test.ts",
  "test/{http/request-body,middleware/cache/stores,router/markup}.test.ts",
  "test/{examples,fuzz,package,rackup,support,types}/**",
  "**/{browser,clients,listing,orders,overlap,properties,real-*,redis*}.test.ts",
];

/** `npm run test:quick` runs what needs no host, with fewer generated inputs. It loads each module once. */
const QUICK = { exclude: [...defaultExclude, ...SLOW], isolate: false };

export default defineConfig(({ mode }) => ({
  resolve: {
    // Tests run against the source, under the names that users import.
    alias: Object.keys(paths).map((name) => ({ find: new RegExp(`^${name}$`), replacement: resolve(paths[name][0]) })),
  },
  test: {
    include: ["{test,examples}/**/*.test.ts"],
    testTimeout: 30_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    // A file or suite may have no test for the chosen hosts.
    passWithNoTests: mode === "quick" || process.env.HOSTS !== undefined,
    reporters: ["dot", "./test/support/skips.ts"],
    expect: { requireAssertions: true, poll: { timeout: 10_000, interval: 20 } },
    env: {
      CLOUDFLARE_CF_FETCH_ENABLED: "false",
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
      WRANGLER_HIDE_BANNER: "true",
      DENO_NO_UPDATE_CHECK: "1",
      ...(mode === "quick" && { HOSTS: "none", FUZZ_RUNS: "20" }),
    },
    ...(mode === "quick" && QUICK),
  },
}));
