import { Builder } from "edge-rack";
import { marks, usual } from "./samples/responses.ts";

export default new Builder()
  .map("/marks", (it) => it.run((env) => [200, {}, [String(marks[env.QUERY_STRING] ?? 0)]]))
  .run(usual())
  .toApp();
