// Compiled, never run: each @ts-expect-error fails the test if its line compiles.
import { Builder, errorHandler, json, router, text } from "edge-rack";
import { jwt } from "edge-rack/jwt";
import { serve } from "edge-rack/node";
import { tracing } from "edge-rack/otel";

const secret = "s".repeat(32);

new Builder()
  .use(errorHandler, { render: async ({ issues }) => (issues ? json(issues[0]?.path) : undefined) })
  .use(tracing)
  .use(jwt<{ scope: string }>, { secret })
  .run(
    router((r) =>
      r.get("/", (env) => {
        env["otel.span"].setAttribute("user", env.REMOTE_USER ?? "");
        return text(env["rack.jwt"].scope);
      }),
    ),
  );

new Builder().use(jwt, { secret }).run((env) => text(env["rack.jwt"].sub ?? ""));
// @ts-expect-error A claim that nobody declared is unknown.
new Builder().use(jwt, { secret }).run((env) => text(env["rack.jwt"].scope));
// @ts-expect-error There are no claims without jwt.
new Builder().run((env) => text(env["rack.jwt"].sub));

void serve(() => text(""), { bindings: process.env });
