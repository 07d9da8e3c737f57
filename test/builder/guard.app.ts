import { Builder, bearerAuth, json } from "edge-rack";

const report = ({ SCRIPT_NAME, PATH_INFO }) => json([SCRIPT_NAME, PATH_INFO]);
const guard = (builder) => builder.use(bearerAuth, { token: "sesame" });

export default new Builder()
  .map("/api/longer", (longer) => longer.run(report))
  .map("/api/*", guard)
  .map("/privé/*", guard)
  .map("/v1", (v1) => v1.use((app) => app))
  .run(report)
  .toApp();
