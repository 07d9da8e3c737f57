import {
  Builder,
  bearerAuth,
  cascade,
  cors,
  errorHandler,
  fromFetch,
  html,
  json,
  markup,
  rateLimit,
  redirect,
  router,
  text,
} from "edge-rack";

const show = (env, { params }) => json({ route: env["rack.route"], params, path: env.PATH_INFO });

const routes = router((r) =>
  r
    .get("/", show)
    .get("/files/*path", show)
    .get("/notes/:id", show)
    .get("/notes/new", show)
    .get("/notes/:id/tags/:tag", show)
    .get("/notes/new/draft", show)
    .get("/café", show)
    .get("/query", (_, { query }) => json(query))
    .get("/page/:name", (_, { params }) => html(markup`<p title="${params.name}">${params.name}</p>`))
    .get("/away", (_, { query }) => redirect(query.to, 303))
    .all(
      "/fetch/*rest",
      fromFetch((request) => new Response(`${request.method} ${new URL(request.url).pathname}`)),
    )
    .group((guarded) =>
      guarded
        .use(cors, { origin: "https://app.example.com" })
        .use(bearerAuth, { token: "right" })
        .delete("/notes/:id", show)
        .get("/files/private/*path", show),
    )
    .group((limited) =>
      limited
        .use(rateLimit, { limit: 2, key: () => "all" })
        .get("/limited/a", show)
        .get("/limited/b", show),
    )
    .group((slow) =>
      slow
        .use((app) => async (env) => {
          await new Promise((resolve) => setTimeout(resolve, 20 - Number(env["rack.route_params"].n)));
          return app(env);
        })
        .get("/slow/:n", show)
        .put("/slow/:n", (_, { params }) => json({ put: params.n })),
    )
    .get("/open", show),
);

/** Reports the route as a logger would, once the answer is made and the mount has put the path back. */
const reportRoute = (app) => async (env) => {
  const response = await app(env);
  response[1]["x-route"] = encodeURI(env["rack.route"] ?? "none");
  return response;
};

export default new Builder()
  .use(reportRoute)
  .map("/files/secret", (secret) => secret.use(bearerAuth, { token: "right" }).run(show))
  .map("/v1", (mount) => mount.run(routes))
  .map("/handled", (mount) => mount.use(errorHandler).run(routes))
  .map("/cascade", (mount) => mount.run(cascade([routes, () => text("the next app")])))
  .run(routes)
  .toApp();
