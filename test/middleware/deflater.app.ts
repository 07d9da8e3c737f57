import { Builder, deflater, head, lint } from "edge-rack";
import { linted, mark, marks, routes, usual } from "./samples/responses.ts";

/** Middleware looks for Node's built-ins while the stack is built. */
function withoutBuiltins(build) {
  const real = globalThis.process;
  globalThis.process = undefined;
  try {
    return build();
  } finally {
    globalThis.process = real;
  }
}

export default new Builder()
  .map("/mark", (it) => it.run((env) => [200, {}, [String(mark(env.QUERY_STRING))]]))
  .map("/marks", (it) => it.run((env) => [200, {}, [String(marks[env.QUERY_STRING] ?? 0)]]))
  .map("/deflated-head", (it) => it.run(linted([deflater, head], routes)))
  .map("/web", (it) => it.run(withoutBuiltins(usual)))
  .map("/web-held", (it) => it.run(withoutBuiltins(() => deflater(lint(routes), { sync: false }))))
  .run(usual())
  .toApp();
