import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { openApi, router, text } from "edge-rack";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";

const ok = () => text("ok");
const info = { title: "Notes", version: "1.0.0" };
const describe = (configure, more) => openApi(router(configure), { ...info, ...more });
const jsonOf = (part) => part.content["application/json"].schema;

test.each([
  ["zod", z.object({ title: z.string(), done: z.boolean().default(false) })],
  ["valibot", toStandardJsonSchema(v.object({ title: v.string(), done: v.optional(v.boolean(), false) }))],
])("a body is described by what its %s schema takes", (_, body) => {
  const { post } = describe((r) => r.post("/notes", { body }, ok)).paths["/notes"];
  expect(jsonOf(post.requestBody)).toEqual({
    type: "object",
    properties: { title: { type: "string" }, done: { type: "boolean", default: false } },
    required: ["title"],
  });
  expect(Object.keys(post.responses)).toEqual(["200", "422"]);
});

test("parameters, answers and the route's own fields are described", () => {
  const options = {
    params: z.object({ id: z.uuid() }),
    query: z.object({ q: z.string(), where: z.object({ tag: z.string() }).optional() }),
    responses: { 200: z.object({ done: z.boolean().default(false) }), 404: "No such note" },
    openApi: { summary: "Read a file" },
  };
  expect(describe((r) => r.get("/café/:id/*path", options, ok)).paths["/caf%C3%A9/{id}/{path}"].get).toMatchObject({
    summary: "Read a file",
    parameters: [
      { name: "id", in: "path", required: true, schema: { format: "uuid" } },
      { name: "path", in: "path", required: true, schema: { type: "string" } },
      { name: "q", in: "query", required: true },
      { name: "where", in: "query", required: false, style: "deepObject" },
    ],
    responses: {
      200: { description: "OK", content: { "application/json": { schema: { required: ["done"] } } } },
      404: { description: "No such note" },
    },
  });
});

test("servers and security schemes go where OpenAPI has them, and some routes are left out", () => {
  const more = { description: "All", servers: [{ url: "/api" }], securitySchemes: { jwt: { type: "http" } } };
  expect(describe((r) => r.all("/a", ok).get("/b", { openApi: false }, ok), more)).toEqual({
    openapi: "3.1.0",
    info: { ...info, description: "All" },
    servers: [{ url: "/api" }],
    security: [{ jwt: [] }],
    paths: {},
    components: { schemas: {}, securitySchemes: more.securitySchemes },
  });
});

test("a body with a file is multipart", () => {
  const { paths } = describe((r) => r.post("/", { body: z.object({ file: z.file() }) }, ok));
  expect(Object.keys(paths["/"].post.requestBody.content)).toEqual(["multipart/form-data"]);
});

test.each([
  [z.object({}), true],
  [z.object({}).optional(), false],
  [z.object({}).default({}), false],
  [toStandardJsonSchema(v.optional(v.object({}))), false],
  [z.preprocess((value) => value.note, z.object({})), true],
])("a body is required unless its schema does without (%#)", (body, required) => {
  expect(describe((r) => r.post("/", { body }, ok)).paths["/"].post.requestBody.required).toBe(required);
});

test("libraryOptions let a validator describe what JSON Schema has no type for", () => {
  const options = { query: z.object({ since: z.coerce.date() }), responses: { 200: z.object({ at: z.date() }) } };
  const document = describe((r) => r.get("/", options, ok), { libraryOptions: { unrepresentable: "any" } });
  expect(document.info).toEqual(info);
  expect(document.paths["/"].get.parameters).toMatchObject([{ name: "since", required: true }]);
  expect(jsonOf(document.paths["/"].get.responses[200]).properties).toEqual({ at: {} });
});

test("patterns that differ only in names share a path", () => {
  const params = z.object({ slug: z.uuid() });
  const { paths } = describe((r) => r.get("/a/:id", ok).put("/a/:slug", { params }, ok));
  expect(Object.keys(paths)).toEqual(["/a/{id}"]);
  expect(paths["/a/{id}"].put.parameters).toMatchObject([{ name: "id", schema: { format: "uuid" } }]);
});

test("every reference leads to its own schema, though schemas are recursive or share a name", () => {
  const nested = (field) => {
    const schema = z.object({ [field]: z.string(), children: z.lazy(() => z.array(schema)) });
    return schema;
  };
  const Tag = z.object({ name: z.string().default("") }).meta({ id: "Tag" });
  const Tagged = z.object({ tag: Tag });
  const { paths, components } = describe((r) =>
    r
      .post("/a", { body: nested("a") }, ok)
      .post("/b", { body: nested("b") }, ok)
      .post("/c", { body: Tagged, responses: { 200: Tagged } }, ok)
      .put("/c", { body: Tagged }, ok),
  );
  const follow = ({ $ref }) => components.schemas[$ref.replace("#/components/schemas/", "")];
  for (const field of ["a", "b"]) {
    const root = follow(jsonOf(paths[`/${field}`].post.requestBody));
    expect(follow(root.properties.children.items).required).toEqual([field, "children"]);
  }
  const { post, put } = paths["/c"];
  expect(follow(jsonOf(post.requestBody).properties.tag).required).toBeUndefined();
  expect(follow(jsonOf(post.responses[200]).properties.tag).required).toEqual(["name"]);
  expect(put.requestBody).toEqual(post.requestBody);
});

test.each([
  [(r) => r.post("/a", { body: v.object({}) }, ok), /POST \/a: .* toStandardJsonSchema/],
  [(r) => r.post("/a", { body: z.object({ at: z.date() }) }, ok), /POST \/a: Date cannot be represented/],
  [(r) => r.get("/a", { query: z.union([z.object({ a: z.string() }), z.null()]) }, ok), /GET \/a: .* one object/],
  [(r) => r.get("/:a", ok).get("/*b", ok), /GET \/\*b: .* openApi: false/],
])("what can't be described is an error that names the route: %s", (configure, message) => {
  expect(() => describe(configure)).toThrow(message);
});

test("it needs a router, a title and a version", () => {
  expect(() => openApi(ok, info)).toThrow("what router() returns");
  expect(() => describe(() => {}, { version: 1 })).toThrow("openApi: version is 1; it must be a string");
});
