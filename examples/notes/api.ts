import { json, openApi, router } from "edge-rack";
import { jwt } from "edge-rack/jwt";
import { attach, create, find, list, NewNote, Note, remove } from "./notes.ts";

const securitySchemes = { token: { type: "http", scheme: "bearer", bearerFormat: "JWT" } };
const info = { title: "Notes", version: "1.0.0", servers: [{ url: "/api" }], securitySchemes };
const responses = { 200: Note, 404: "There is no such note" };
const creation = { body: NewNote, responses: { 201: Note } };
const upload = { responses, openApi: { requestBody: { content: { "application/octet-stream": {} } } } };

export const api = router((r) =>
  r
    .get("/openapi.json", { openApi: false }, () => json(openApi(r, info)))
    .use(jwt, { secret: (env) => env["fetch.bindings"].JWT_SECRET, verify: ({ sub }) => Boolean(sub) })
    .get("/notes", { responses: { 200: Note.array() } }, (env) => list(env).then(json))
    .post("/notes", creation, async (env, { body }) => json(await create(env, body), 201))
    .get("/notes/:id", { responses }, (env, { params }) => find(env, params.id).then(json))
    .delete("/notes/:id", { responses }, (env, { params }) => remove(env, params.id).then(json))
    .put("/notes/:id/file/:name", upload, (env, { params }) => attach(env, params, env["rack.input"]).then(json)),
);
