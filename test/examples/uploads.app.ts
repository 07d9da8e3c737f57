import { saveToR2 } from "../../adapters/cloudflare/save-to-r2.ts";
import { uploads } from "../../examples/uploads/app.ts";

export default uploads(async (key, part, env) => {
  const { BUCKET } = env["fetch.bindings"];
  if (BUCKET) return (await saveToR2(env, { bucket: "BUCKET", key, content: part })).size;
  const { saveToDisk } = await import("../../examples/uploads/disk.ts");
  return saveToDisk(process.env.FOLDER)(key, part, env);
});
