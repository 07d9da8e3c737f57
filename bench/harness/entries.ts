import type { Runtime } from "./server.ts";

export type Framework = "edge-rack" | "bare" | "hono" | "h3" | "elysia";

const ADDRESS = '{ port: PORT, hostname: "127.0.0.1" }';

function serveFetch(runtime: Runtime, handler: string): string {
  return {
    workerd: `export default { fetch: ${handler} };`,
    deno: `Deno.serve(${ADDRESS}, ${handler});`,
    bun: `Bun.serve({ ...${ADDRESS}, fetch: ${handler} });`,
    node: `import { serve } from "@hono/node-server"; serve({ ...${ADDRESS}, fetch: ${handler} });`,
  }[runtime];
}

const SERVE: Record<Framework, (runtime: Runtime) => string> = {
  "edge-rack": (runtime) =>
    runtime === "workerd"
      ? 'import { toWorker } from "edge-rack/cloudflare"; export default toWorker(app);'
      : `import { serve } from "edge-rack/${runtime}"; await serve(app, ${ADDRESS});`,
  bare: (runtime) => serveFetch(runtime, "app"),
  hono: (runtime) => serveFetch(runtime, "app.fetch"),
  h3: (runtime) =>
    runtime === "workerd"
      ? serveFetch(runtime, "(request) => app.fetch(request)")
      : `import { serve } from "h3"; serve(app, ${ADDRESS});`,
  elysia: () => `app.listen(${ADDRESS});`,
};

/** The source of a server for the app that `name`, an export of `bench/apps/<module>.ts`, makes from `args`. */
export function entryFor(
  runtime: Runtime,
  framework: Framework,
  name: string,
  module: string = framework,
  args = "",
): string {
  return `import { ${name} } from "./bench/apps/${module}.ts"; const app = await ${name}(${args}); ${SERVE[framework](runtime)}`;
}
