import { refuse } from "../../protocol/refusal.ts";
import type { Env, MaybePromise, ResponseHeaders, Triple } from "../../protocol/types.ts";

const ALLOW = "GET, HEAD, OPTIONS";

export function isAllowed(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

function pass(env: Env, status: number, message: string, headers?: ResponseHeaders): MaybePromise<Triple> {
  return refuse(env, status, `${message}\n`, { headers: { "x-cascade": "pass", ...headers } });
}

export function methodNotAllowed(env: Env): MaybePromise<Triple> {
  return pass(env, 405, "Method Not Allowed", { allow: ALLOW });
}

/** A hidden file and an absent one get the same answer. */
export function noSuchFile(env: Env): MaybePromise<Triple> {
  if (env.PATH_INFO.includes("%00")) return pass(env, 400, "Bad Request: a path can't hold NUL");
  return pass(env, 404, `File not found: ${env.PATH_INFO}`);
}

export function allowedMethods(): Triple {
  return [200, { allow: ALLOW, "content-length": "0" }, []];
}
