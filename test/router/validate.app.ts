import {
  Builder,
  csrf,
  errorHandler,
  fromFetch,
  json,
  limits,
  methodOverride,
  RackRequest,
  router,
  session,
  text,
} from "edge-rack";
import * as v from "valibot";
import { z } from "zod";

const isFree = async (name) => name !== "taken";

const LIBRARIES = {
  zod: {
    id: z.object({ id: z.coerce.number().int() }),
    search: z.object({ page: z.coerce.number().default(1), tag: z.array(z.string().min(2)).default([]) }),
    note: z.strictObject({ title: z.string().trim().min(1), tags: z.array(z.string().min(2)).default([]) }),
    user: z.object({ name: z.string().refine(isFree, "is taken") }),
    upload: z.object({ files: z.array(z.file().max(10)) }),
    optional: z.object({}).optional(),
  },
  valibot: {
    id: v.object({ id: v.pipe(v.string(), v.transform(Number), v.integer()) }),
    search: v.object({
      page: v.optional(v.pipe(v.string(), v.transform(Number), v.number()), "1"),
      tag: v.optional(v.array(v.pipe(v.string(), v.minLength(2))), []),
    }),
    note: v.strictObject({
      title: v.pipe(v.string(), v.trim(), v.minLength(1)),
      tags: v.optional(v.array(v.pipe(v.string(), v.minLength(2))), []),
    }),
    user: v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, "is taken")) }),
    upload: v.object({ files: v.array(v.pipe(v.file(), v.maxSize(10))) }),
    optional: v.optional(v.object({})),
  },
};

const echo = (_, { params, query, body }) => json({ params, query, body });

const routesOf = (schemas) =>
  router((r) =>
    r
      .get("/notes/:id", { params: schemas.id, query: schemas.search }, echo)
      .post("/notes", { body: schemas.note }, echo)
      .put("/notes", { body: schemas.note }, echo)
      .post("/users", { body: schemas.user }, echo)
      .post("/optional", { body: schemas.optional }, echo)
      .post("/upload", { body: schemas.upload }, async (_, { body }) =>
        json(await Promise.all(body.files.map(async (file) => `${file.name}: ${await file.text()}`))),
      )
      .post("/raw", { body: schemas.note }, async (env) => {
        const request = new RackRequest(env);
        return json([await request.text(), await request.json()]);
      })
      .post(
        "/fetch",
        { body: schemas.note },
        fromFetch(async (request) => new Response(await request.text())),
      )
      .group((small) => small.use(limits, { bodyBytes: 20 }).post("/small", { body: schemas.note }, echo))
      .get("/token", (env) => text(env["rack.csrf_token"]())),
  );

const statuses = [];
const noteStatus = (app) => (env) => {
  env["rack.response_finished"].push((_, status) => statuses.push(status));
  statuses.push("begun");
  return app(env);
};

export default new Builder()
  .map("/statuses", (mount) => mount.run(() => json(statuses)))
  .map("/noted", (mount) => mount.use(noteStatus).run(routesOf(LIBRARIES.zod)))
  .map("/plain", (mount) => mount.run(routesOf(LIBRARIES.zod)))
  .use(errorHandler)
  .map("/zod", (mount) => mount.run(routesOf(LIBRARIES.zod)))
  .map("/valibot", (mount) => mount.run(routesOf(LIBRARIES.valibot)))
  .use(methodOverride)
  .use(session, { secrets: "a secret for the tests, which is long enough for a session" })
  .use(csrf)
  .run(routesOf(LIBRARIES.zod))
  .toApp();
