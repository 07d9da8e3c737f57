import { Builder, html, json } from "edge-rack";
import { guarded, seen } from "./samples/guards.ts";

export default new Builder()
  .map("/seen", (b) => b.run((env) => json(seen[env.QUERY_STRING] ?? [])))
  .map("/blank", (b) => b.run(() => html("<title>blank</title>")))
  .map("/all", guarded)
  .toApp();
