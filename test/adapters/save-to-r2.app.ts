import { Builder, bodyLimit, json, RackRequest } from "edge-rack";
import { saveToR2 } from "edge-rack/cloudflare";

const events = [];

/** The real bucket, with a note of each upload that is opened or aborted: R2 has no way to list them. */
function watched(bucket) {
  return {
    put: (...args) => bucket.put(...args),
    async createMultipartUpload(key, options) {
      const upload = await bucket.createMultipartUpload(key, options);
      events.push(`open ${key}`);
      return {
        uploadPart: (...args) => upload.uploadPart(...args),
        complete: (pieces) => upload.complete(pieces),
        abort: () => upload.abort().then(() => events.push(`abort ${key}`)),
      };
    },
  };
}

export default new Builder()
  .use(bodyLimit, { bytes: 12 * 2 ** 20 })
  .run(async (env) => {
    if (env.REQUEST_METHOD === "GET") return json(events);
    env["fetch.bindings"] = { BUCKET: watched(env["fetch.bindings"].BUCKET) };
    const metadata = { httpMetadata: { contentType: "image/png" }, customMetadata: { name: "é" } };
    const options = { bucket: "BUCKET", key: env.PATH_INFO.slice(1), ...metadata };
    if (env.QUERY_STRING === "form") options.content = (await new RackRequest(env).form()).file;
    return json(await saveToR2(env, options));
  })
  .toApp();
