// npx wrangler dev --config examples/uploads/wrangler.toml
import { saveToR2, toWorker } from "edge-rack/cloudflare";
import { uploads } from "./app.ts";

export default toWorker(
  uploads(async (key, part, env) => {
    const customMetadata = { filename: part.filename ?? "", type: part.type ?? "" };
    return (await saveToR2(env, { bucket: "BUCKET", key, content: part, customMetadata })).size;
  }),
);
