// Queries and forms, as a schema gets them. Unlike JSON, they don't say what is a list: browsers and OpenAPI clients
// repeat the name, and a list of one item looks just like a single value.
import { limitsOf } from "../http/limits.ts";
import { setOwn } from "../http/own.ts";
import { eachPair } from "../http/query.ts";
import { type FormEntry, readForm, readFormEntries } from "../http/request-body.ts";
import { queryOf } from "../http/request-params.ts";
import { chain } from "../protocol/app.ts";
import type { Env, MaybePromise } from "../protocol/types.ts";
import { pathOf, type Schema, type SchemaIssue, type SchemaResult } from "./schema.ts";

type Fields = Record<string, unknown>;

export function queryFields(env: Env): Fields {
  const nested = queryOf(env);
  const entries: FormEntry[] = [];
  eachPair(env.QUERY_STRING, limitsOf(env), undefined, (name, value) => entries.push([name, value]));
  return withLists(nested, entries);
}

export async function formFields(env: Env): Promise<Fields> {
  const fields = withLists(await readForm(env), await readFormEntries(env));
  // These were meant for `csrf` and `methodOverride`, and would fail a schema that allows no others.
  if (env["rack.csrf_token"]) delete fields.authenticity_token;
  if (env["rack.methodoverride.original_method"]) delete fields._method;
  return fields;
}

/** A copy in which a repeated name has all its values, where Rack's nesting keeps the last. */
function withLists(nested: Fields, entries: FormEntry[]): Fields {
  const fields = { ...nested };
  const lists = new Map<string, unknown[]>();
  for (const [name, value] of entries) {
    const list = lists.get(name);
    if (!list) lists.set(name, [value]);
    else if (list.push(value) === 2 && Object.hasOwn(nested, name)) setOwn(fields, name, list);
  }
  return fields;
}

/** A single value that the schema refuses is offered once more, as a list of one. */
export function checkFields(schema: Schema, fields: Fields): MaybePromise<SchemaResult> {
  const isSingle = (name: string) => typeof fields[name] === "string" || fields[name] instanceof Blob;
  return chain(schema["~standard"].validate(fields), (first) => {
    if (!first.issues) return first;
    const singles = [...refusedFields(first.issues)].filter(isSingle);
    if (singles.length === 0) return first;
    const lists = Object.fromEntries(singles.map((name) => [name, [fields[name]]]));
    return chain(schema["~standard"].validate({ ...fields, ...lists }), (second) => {
      if (!second.issues) return second;
      // A field that is refused as a list too was not meant to be one, so the first complaint about it is the true one.
      const refused = refusedFields(second.issues);
      const isAboutList = (issue: SchemaIssue) => Object.hasOwn(lists, fieldOf(issue)) && !refused.has(fieldOf(issue));
      const issues = [...first.issues.filter((issue) => !isAboutList(issue)), ...second.issues.filter(isAboutList)];
      return issues.length > 0 ? { issues } : second;
    });
  });
}

/** The names of the fields that are wrong as a whole, and not in some part. */
function refusedFields(issues: readonly SchemaIssue[]): Set<string> {
  return new Set(issues.filter(({ path }) => path?.length === 1).map(fieldOf));
}

function fieldOf(issue: SchemaIssue): string {
  return String(pathOf(issue)[0]);
}
