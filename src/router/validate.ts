import { parseMediaType } from "../http/media-type.ts";
import type { Params } from "../http/params.ts";
import { hasForm, readBytes, readForm, readJson } from "../http/request-body.ts";
import { queryOf } from "../http/request-params.ts";
import { chain } from "../protocol/app.ts";
import { BadRequest } from "../protocol/errors.ts";
import { refuse } from "../protocol/refusal.ts";
import type { Env, MaybePromise, Triple } from "../protocol/types.ts";
import type { AnyHandler, RouteInput, RouteOptions } from "./routes.ts";
import type { Schema, SchemaResult } from "./schema.ts";

/** A handler with its checks. */
export type Answer = (env: Env, params: Record<string, string>) => MaybePromise<Triple>;

type Part = "params" | "query" | "body";
type Issues = NonNullable<SchemaResult["issues"]>;

/** A list of 100,000 wrong items must not earn an answer many times its size. */
const MAX_ISSUES = 100;
const JSON_TYPE = /^application\/(?:[^\s;]+\+)?json$/;

/** A class, because a getter in an object literal would be made anew for each request. */
class Input implements RouteInput {
  readonly #env: Env;
  #query: Params | undefined;
  params: Record<string, string>;
  body: undefined;

  constructor(env: Env, params: Record<string, string>) {
    this.#env = env;
    this.params = params;
  }

  /** Parsed when it is first read, so a handler that ignores the query neither pays for it nor fails on it. */
  get query(): Params {
    return this.#query === undefined ? queryOf(this.#env) : this.#query;
  }

  set query(checked: Params) {
    this.#query = checked;
  }
}

/** Puts a route's schemas before its handler. The cheapest comes first, and the first that fails ends the request. */
export function validated({ params, query, body }: RouteOptions, handler: AnyHandler): Answer {
  type Step = (env: Env, input: Input) => MaybePromise<Triple>;
  const checking =
    (part: Part, check: (env: Env, input: Input) => MaybePromise<SchemaResult>, next: Step): Step =>
    (env, input) =>
      chain(check(env, input), (result) => {
        if (result.issues) return refuseInput(env, part, result.issues);
        input[part] = result.value as never;
        return next(env, input);
      });

  let first = handler as unknown as Step;
  if (body) first = checking("body", (env) => checkBody(body, env), first);
  if (query) first = checking("query", (env) => checkFields(query, queryOf(env)), first);
  if (params) first = checking("params", (_, input) => params["~standard"].validate(input.params), first);
  return (env, matched) => first(env, new Input(env, matched));
}

async function checkBody(schema: Schema, env: Env): Promise<SchemaResult> {
  const { type } = parseMediaType(env.CONTENT_TYPE ?? "");
  if (JSON_TYPE.test(type)) return schema["~standard"].validate(await readJson(env));
  if (type !== "" && hasForm(env)) return checkFields(schema, withoutOwnFields(env, await readForm(env)));
  // Whether the body may be left out is for the schema to say.
  if (type === "" && (await readBytes(env)).length === 0) return schema["~standard"].validate(undefined);
  throw new BadRequest("the request body must be JSON or a form; send its content-type, such as application/json", 415);
}

/** The fields that were meant for `csrf` and `methodOverride` would fail a schema that allows no others. */
function withoutOwnFields(env: Env, form: object): Record<string, unknown> {
  const fields: Record<string, unknown> = { ...form };
  if (env["rack.csrf_token"]) delete fields.authenticity_token;
  if (env["rack.methodoverride.original_method"]) delete fields._method;
  return fields;
}

/**
 * Checks a query or a form. There, a list of one item looks just like a single value (`tag=a`), so a single value that
 * the schema refuses is offered once more, as a list.
 */
function checkFields(schema: Schema, fields: Record<string, unknown>): MaybePromise<SchemaResult> {
  return chain(schema["~standard"].validate(fields), (first) => {
    if (!first.issues) return first;
    const isSingle = (name: string) => Object.hasOwn(fields, name) && typeof fields[name] !== "object";
    const isFile = (name: string) => fields[name] instanceof Blob;
    const singles = [...refusedFields(first.issues)].filter((name) => isSingle(name) || isFile(name));
    if (singles.length === 0) return first;
    const lists = Object.fromEntries(singles.map((name) => [name, [fields[name]]]));
    return chain(schema["~standard"].validate({ ...fields, ...lists }), (second) => {
      if (!second.issues) return second;
      // A field that is refused as a list too was not meant to be one, and the first complaint about it is the true one.
      const refused = refusedFields(second.issues);
      const isList = (issue: Issues[number]) => {
        const name = String(pathOf(issue)[0]);
        return Object.hasOwn(lists, name) && !refused.has(name);
      };
      const issues = [...first.issues.filter((issue) => !isList(issue)), ...second.issues.filter(isList)];
      return issues.length > 0 ? { issues } : second;
    });
  });
}

/** The names of the fields that are wrong as a whole, and not in some part. */
function refusedFields(issues: Issues): Set<string> {
  return new Set(issues.flatMap((issue) => (issue.path?.length === 1 ? String(pathOf(issue)[0]) : [])));
}

function pathOf({ path = [] }: Issues[number]): (string | number)[] {
  return Array.from(path, (step) => {
    const key = typeof step === "object" ? step.key : step;
    return typeof key === "number" ? key : String(key);
  });
}

function refuseInput(env: Env, part: Part, found: Issues): MaybePromise<Triple> {
  const issues = found.slice(0, MAX_ISSUES).map((issue) => ({ path: pathOf(issue), message: issue.message }));
  return refuse(env, 422, `the request's ${part === "params" ? "path" : part} is not valid`, { issues });
}
