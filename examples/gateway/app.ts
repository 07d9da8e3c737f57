import {
  type App,
  Builder,
  bearerAuth,
  cache,
  deflater,
  errorHandler,
  memoryCacheStore,
  proxy,
  rateLimit,
  router,
  secureCompare,
  text,
} from "edge-rack";

/** Guards and a cache in front of `origin`. Whoever has `purgeToken` may purge by tag. */
export function gateway(origin: string, purgeToken: string): App {
  const store = memoryCacheStore();
  const purges = router((r) =>
    r
      .use(bearerAuth, { verify: (token) => secureCompare(token, purgeToken) })
      .post("/:tag", async (_env, { params }) => {
        for (const tag of params.tag.match(/[^\s,]+/g) ?? []) await store.purgeTag(tag);
        return text("Purged\n");
      }),
  );

  return new Builder()
    .use(errorHandler)
    .use(rateLimit, { limit: 600, windowSeconds: 60 })
    .map("/purge", (mount) => mount.run(purges))
    .use(cache, { store, key: withoutTracking })
    .use(deflater)
    .run(proxy(origin))
    .toApp();
}

function withoutTracking(url: URL): URL {
  for (const name of [...url.searchParams.keys()]) if (name.startsWith("utm_")) url.searchParams.delete(name);
  return url;
}
