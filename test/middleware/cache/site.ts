import { Builder, cache, proxy, text } from "edge-rack";

/** The origin behind a cache, with `/purge?url=` and `/purge?tag=`. */
export function siteOver(store) {
  async function purge(env) {
    const query = new URLSearchParams(env.QUERY_STRING);
    await (query.has("tag") ? store.purgeTag(query.get("tag")) : store.purge(query.get("url")));
    return text("purged");
  }
  return new Builder()
    .map("/purge", (mount) => mount.run(purge))
    .use(cache, { store, storeSeconds: Number(process.env.STORE_SECONDS ?? 20) })
    .run(proxy(process.env.ORIGIN))
    .toApp();
}
