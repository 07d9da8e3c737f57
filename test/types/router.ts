// Compiled, never run: each @ts-expect-error fails the test if its line compiles.
import {
  type App,
  Builder,
  basicAuth,
  config,
  csrf,
  type Handler,
  html,
  json,
  markup,
  openApi,
  type RouteInput,
  type Router,
  router,
  type Session,
  session,
  text,
  toFetch,
} from "edge-rack";
import * as v from "valibot";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...wrong: Same<Actual, Expected> extends true ? [] : [1]
) => "";
declare const secrets: string;
declare const plain: App;
declare const needsSession: App<{ "rack.session": Session }>;
declare const remove: Handler<{ REMOTE_USER: string }, RouteInput<"/notes/:id">>;

const Note = z.object({ title: z.string(), stars: z.coerce.number().default(0) });
const Page = v.object({ page: v.pipe(v.string(), v.transform(Number)) });

new Builder().use(session, { secrets }).run(
  router((r) =>
    r
      .get("/", (env) => html(markup`<h1>Hello, ${env["rack.session"].get("name")}</h1>`))
      .get("/a/:x/b:c/*y", (env, { params }) => text(is<{ x: string; y: string }>()(params) + env["rack.route"].length))
      .get("/plain", plain)
      .get("/object", { call: (env) => text(env.PATH_INFO) })
      .get("/builder", new Builder(plain))
      .get("/session", needsSession)
      .post("/notes", { body: Note }, (_, { body }) => text(is<{ title: string; stars: number }>()(body)))
      .get("/notes", { query: Page }, async (_, { query, body }) =>
        text(is<number>()(query.page) + is<undefined>()(body)),
      )
      .get("/n/:id", { params: z.object({ id: z.coerce.number() }) }, (_, { params }) => text(is<number>()(params.id)))
      .put("/n/:id", { body: Note, responses: { 200: Note } }, (_, { params }) => text(is<string>()(params.id)))
      .group((admin) => admin.use(basicAuth, { users: {} }).delete("/notes/:id", remove))
      .use(csrf)
      .get("/token", (env) => text(env["rack.csrf_token"]()))
      .get("/openapi.json", () => json(openApi(r, { title: "Notes", version: "1" }))),
  ),
);

const apart = router((r: Router<{ "rack.session": Session }>) => r.get("/", needsSession));
new Builder().use(session, { secrets }).run(apart);
new Builder().use(session, { secrets }).map("/a", (a) => a.run(router((r) => r.get("/", needsSession))));
openApi(apart, { title: "Notes", version: "1", description: "All of them" });
toFetch(router((r) => r.get("/", plain)));

// @ts-expect-error: the router needs a session
new Builder().run(apart);
// @ts-expect-error: and so does this handler
new Builder().run(router((r) => r.get("/", needsSession)));
// @ts-expect-error: the pattern has no such parameter
router((r) => r.get("/notes/:id", (_, { params }) => text(params.slug)));
// @ts-expect-error: nor the schema such a field
router((r) => r.post("/", { body: Note }, (_, { body }) => text(body.name)));
// @ts-expect-error: without a schema there is no body
router((r) => r.post("/", (_, { body }) => text(body.title)));
// @ts-expect-error: a group's keys stay in the group
router((r) => r.group((g) => g.use(basicAuth, { users: {} }).get("/", plain)).delete("/notes/:id", remove));
// @ts-expect-error: csrf needs a session
router((r) => r.use(csrf));
// @ts-expect-error: a schema is not a plain object
router((r) => r.post("/", { body: { title: "string" } }, plain));
// @ts-expect-error: a handler returns a triple
router((r) => r.get("/", () => new Response()));

/** Routes that are added to any router, whatever its keys. */
export function health<Keys>(r: Router<Keys>) {
  return r
    .use(config, (env) => env.PATH_INFO)
    .get("/health/:part", (env, { params }) => text(env.PATH_INFO + params.part));
}
