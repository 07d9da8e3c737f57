import {
  Builder,
  conditionalGet,
  contentLength,
  contentType,
  etag,
  head,
  methodOverride,
  readBodyText,
} from "edge-rack";
import vectors from "../vectors/stacks.json" with { type: "json" };
import { linted } from "./samples/responses.ts";

const BY_NAME = { conditionalGet, contentLength, contentType, etag, head, methodOverride };

/** Reports the triple itself, before an adapter adds a length or a default type. */
async function vector(env) {
  const { use, returns } = vectors[Number(env.QUERY_STRING)];
  let seenMethod = "";
  const app = (inner) => {
    seenMethod = inner.REQUEST_METHOD;
    return returns;
  };
  const layers = use.map((name) => BY_NAME[name]);
  const [status, headers, body] = await linted(layers, app)(env);
  const seen = JSON.stringify({ seenMethod, status, headers, body: await readBodyText(body) });
  return [200, { "x-seen": encodeURIComponent(seen) }, []];
}

export default new Builder().map("/vector", (it) => it.run(vector)).toApp();
