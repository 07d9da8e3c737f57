import { ignoreIfAsync } from "../builder/layer.ts";
import { STATUS_CODES } from "../http/status.ts";
import { checkOption } from "../protocol/options.ts";
import { parsePattern } from "./pattern.ts";
import type { Route } from "./routes.ts";
import type { Schema, SchemaResult } from "./schema.ts";

/** The document's `info`, with any of its other fields, and what the routes can't tell about the API. */
export interface OpenApiInfo {
  title: string;
  version: string;
  /** Where the routes are served, such as `[{ url: "/api" }]` under `map("/api")`. Default: at the root. */
  servers?: readonly { url: string; description?: string }[];
  /** The ways to log in, by name. Any one of them is enough, unless a route has a `security` of its own. */
  securitySchemes?: Readonly<Record<string, object>>;
  /** For the validator's conversion to JSON Schema, such as zod's `{ unrepresentable: "any" }`. Default: none. */
  libraryOptions?: Readonly<Record<string, unknown>>;
  [field: string]: unknown;
}

/** An OpenAPI 3.1 document, ready for `json()`. */
export interface OpenApiDocument {
  openapi: "3.1.0";
  info: { title: string; version: string };
  servers?: OpenApiInfo["servers"];
  security?: Record<string, string[]>[];
  /** Operations by path, then by method in lower case. */
  paths: Record<string, Record<string, Record<string, unknown>>>;
  components: { schemas: Record<string, object>; securitySchemes?: OpenApiInfo["securitySchemes"] };
}

interface JsonSchema {
  $ref?: string;
  type?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  [keyword: string]: unknown;
}

/** Standard JSON Schema, which a validator may follow besides Standard Schema. */
type Converter = Record<Side, (options: { target: string; libraryOptions?: object }) => JsonSchema>;
type Side = "input" | "output";

const SHARED = "#/components/schemas/";

/**
 * Describes a router's routes and their schemas as an OpenAPI 3.1 document. The schemas must follow Standard JSON
 * Schema too, as zod's do.
 *
 * @example router((r) => r.get("/openapi.json", () => json(openApi(r, { title: "Notes", version: "1.0.0" }))))
 */
export function openApi(router: { readonly routes: readonly Route[] }, info: OpenApiInfo): OpenApiDocument {
  checkOption("openApi: the first argument", router, Array.isArray(router?.routes), "what router() returns");
  for (const field of ["title", "version"]) {
    checkOption(`openApi: ${field}`, info?.[field], typeof info?.[field] === "string", "a string");
  }
  const { servers, securitySchemes, libraryOptions, ...about } = info;
  const schemas: Record<string, JsonSchema> = {};
  const paths: OpenApiDocument["paths"] = {};
  /** OpenAPI forbids /notes/{id} beside /notes/{slug}, so the first route of each shape names the parameters. */
  const templates = new Map<string, { path: string; names: string[] }>();

  for (const route of router.routes) {
    if (route.method === "*" || route.options.openApi === false) continue;
    const segments = parsePattern(route.pattern);
    const names = segments.filter(({ kind }) => kind !== "literal").map(({ name }) => name);
    const path = `/${segments.map(({ kind, name }) => (kind === "literal" ? encodeURI(name) : `{${name}}`)).join("/")}`;
    const shape = path.replace(/\{.*?\}/g, "{}");
    const template = templates.get(shape) ?? { path, names };
    templates.set(shape, template);
    const operations = paths[template.path] ?? {};
    paths[template.path] = operations;
    const method = route.method.toLowerCase();
    try {
      if (operations[method]) throw new Error("OpenAPI can't tell :name from *name; give one route { openApi: false }");
      operations[method] = operationOf(route, names, template.names, schemas, libraryOptions);
    } catch (cause) {
      throw new TypeError(`openApi: ${route.method} ${route.pattern}: ${(cause as Error).message}`, { cause });
    }
  }
  return {
    openapi: "3.1.0",
    info: about,
    ...(servers && { servers }),
    ...(securitySchemes && { security: Object.keys(securitySchemes).map((name) => ({ [name]: [] })) }),
    paths,
    components: { schemas, ...(securitySchemes && { securitySchemes }) },
  };
}

function operationOf(
  { options }: Route,
  names: string[],
  publicNames: string[],
  shared: Record<string, JsonSchema>,
  libraryOptions: object | undefined,
): Record<string, unknown> {
  const described = (schema: Schema, side: Side) => sharing(toJsonSchema(schema, side, libraryOptions), shared);
  const resolved = (schema: JsonSchema = {}): JsonSchema => shared[schema.$ref?.replace(SHARED, "") ?? ""] ?? schema;
  const fieldsOf = (schema: Schema | undefined) => resolved(schema && described(schema, "input"));

  const params = fieldsOf(options.params);
  const query = fieldsOf(options.query);
  if (options.query && !query.properties) throw new Error("the query's schema must be one object, with named fields");
  const parameters = [
    ...names.map((name, index) => ({
      name: publicNames[index],
      in: "path",
      required: true,
      schema: params.properties?.[name] ?? { type: "string" },
    })),
    ...Object.entries(query.properties ?? {}).map(([name, schema]) => ({
      name,
      in: "query",
      required: query.required?.includes(name) ?? false,
      ...(resolved(schema).type === "object" && { style: "deepObject", explode: true }),
      schema,
    })),
  ];

  const responses: Record<string, object> = {};
  for (const [status, given] of Object.entries(options.responses ?? { 200: "OK" })) {
    const description = typeof given === "string" ? given : (STATUS_CODES[Number(status)] ?? "");
    const schema = typeof given !== "string" && described(given, "output");
    responses[status] = schema ? { description, content: { "application/json": { schema } } } : { description };
  }
  if (options.params || options.query || options.body) responses[422] ??= { description: "The request fails a schema" };

  const body = options.body && described(options.body, "input");
  const hasFile = /"format":"binary"|"contentEncoding":"binary"/.test(JSON.stringify(resolved(body)));
  const content = { [hasFile ? "multipart/form-data" : "application/json"]: { schema: body } };
  return {
    ...(parameters.length > 0 && { parameters }),
    ...(options.body && { requestBody: { required: !mayBeAbsent(options.body), content } }),
    responses,
    ...options.openApi,
  };
}

/** JSON Schema has no word for this, so the schema is asked. One that fails or can't say at once wants a body. */
function mayBeAbsent(schema: Schema): boolean {
  try {
    const result = schema["~standard"].validate(undefined);
    return !ignoreIfAsync(result) && !(result as SchemaResult).issues;
  } catch {
    return false;
  }
}

function toJsonSchema(schema: Schema, side: Side, libraryOptions: object | undefined): JsonSchema {
  const { jsonSchema } = (schema?.["~standard"] ?? {}) as { jsonSchema?: Converter };
  if (!jsonSchema) {
    throw new Error("a schema does not follow Standard JSON Schema; wrap one of valibot's in toStandardJsonSchema()");
  }
  return jsonSchema[side]({ target: "draft-2020-12", libraryOptions });
}

/** The schema as a document holds it, with the parts that it refers to added to `shared`. */
function sharing(schema: JsonSchema, shared: Record<string, JsonSchema>): JsonSchema {
  const { $schema: _dialect, $defs = {}, ...root } = schema;
  const parts = Object.entries($defs as Record<string, JsonSchema>).map(([name, part]) => ({
    name: name.replace(/[^\w.-]/g, "_"),
    ref: `#/$defs/${name}`,
    part,
  }));
  const recursive = JSON.stringify([root, $defs]).includes('"$ref":"#"');
  if (recursive) parts.push({ name: "Recursive", ref: "#", part: root });

  // In a document, "#" is the document, so whatever is referred to moves to its components. Names get a number where
  // another schema has them, which may be the same schema's other side.
  for (let attempt = 1; ; attempt++) {
    const suffix = attempt === 1 ? "" : String(attempt);
    const targets = new Map(parts.map(({ name, ref }) => [ref, SHARED + name + suffix]));
    const moved = (part: JsonSchema): string =>
      JSON.stringify(part, (key, value) => (key === "$ref" ? (targets.get(value) ?? value) : value));
    const clashes = parts.some(
      ({ name, part }) => Object.hasOwn(shared, name + suffix) && JSON.stringify(shared[name + suffix]) !== moved(part),
    );
    if (clashes) continue;
    for (const { name, part } of parts) shared[name + suffix] = JSON.parse(moved(part));
    return JSON.parse(moved(recursive ? { $ref: "#" } : root));
  }
}
