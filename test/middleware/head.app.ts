import { Builder, head } from "edge-rack";
import { marks, routes } from "./samples/responses.ts";

export default new Builder()
  .map("/marks", (it) => it.run((env) => [200, {}, [String(marks[env.QUERY_STRING] ?? 0)]]))
  .map("/head", (it) => it.run(head(routes)))
  .toApp();
