import { parseMediaType } from "../http/media-type.ts";
import type { Params } from "../http/params.ts";
import { hasForm, readBytes } from "../http/request-body.ts";
import { queryOf } from "../http/request-params.ts";
import { chain } from "../protocol/app.ts";
import { BadRequest } from "../protocol/errors.ts";
import { refuse } from "../protocol/refusal.ts";
import type { Env, MaybePromise, Triple } from "../protocol/types.ts";
import { checkFields, formFields, queryFields } from "./fields.ts";
import { readJsonBody } from "./read-json.ts";
import type { AnyHandler, RouteInput, RouteOptions } from "./routes.ts";
import { pathOf, type Schema, type SchemaIssue, type SchemaResult } from "./schema.ts";

/** A handler with its checks. */
export type Answer = (env: Env, params: Record<string, string>) => MaybePromise<Triple>;

type Part = "params" | "query" | "body";

/** A list of 100,000 wrong items must not earn an answer many times its size. */
const MAX_ISSUES = 100;
const JSON_TYPE = /^application\/(?:[^\s;,]+\+)?json\s*(?:[;,]|$)/i;

/** A handler's second argument. Its three parts are its own properties, so that `{ ...input }` has them all. */
class Input implements RouteInput {
  /** Parsed when it is read, so a handler that ignores the query neither pays for it nor fails on it. */
  static readonly #lazyQuery = {
    enumerable: true,
    get(this: Input): Params {
      return queryOf(this.#env);
    },
  };

  readonly #env: Env;
  params: Record<string, string>;
  body: undefined;
  declare query: Params;

  constructor(env: Env, params: Record<string, string>, lazy: boolean) {
    this.#env = env;
    this.params = params;
    if (lazy) Object.defineProperty(this, "query", Input.#lazyQuery);
    else this.query = {};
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
  if (query) first = checking("query", (env) => checkFields(query, queryFields(env)), first);
  if (params) first = checking("params", (_, input) => params["~standard"].validate(input.params), first);
  return (env, matched) => first(env, new Input(env, matched, !query && env.QUERY_STRING !== ""));
}

function checkBody(schema: Schema, env: Env): Promise<SchemaResult> {
  const contentType = env.CONTENT_TYPE ?? "";
  if (!JSON_TYPE.test(contentType)) return checkOtherBody(schema, env, parseMediaType(contentType).type);
  return readJsonBody(env, contentType).then((value) => schema["~standard"].validate(value));
}

async function checkOtherBody(schema: Schema, env: Env, type: string): Promise<SchemaResult> {
  if (type !== "" && hasForm(env)) return checkFields(schema, await formFields(env));
  // Whether the body may be left out is for the schema to say.
  if (type === "" && (await readBytes(env)).length === 0) return schema["~standard"].validate(undefined);
  throw new BadRequest("the request body must be JSON or a form; send its content-type, such as application/json", 415);
}

function refuseInput(env: Env, part: Part, found: readonly SchemaIssue[]): MaybePromise<Triple> {
  const issues = found.slice(0, MAX_ISSUES).map((issue) => ({ path: pathOf(issue), message: issue.message }));
  return refuse(env, 422, `the request's ${part === "params" ? "path" : part} is not valid`, { issues });
}
