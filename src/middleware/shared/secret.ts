import type { Env } from "../../protocol/types.ts";

/** A secret, or a function that finds it for each request, as a Worker must: its secrets are bindings. */
export type AuthSecret = string | ((env: Env) => unknown);

/** Checks a secret when the stack is built or, for a function, at each use. An unset one never lets anybody in. */
export function secretReader(label: string, secret: AuthSecret | undefined): (env: Env) => string {
  const checked = (value: unknown): string => {
    if (typeof value === "string" && value !== "") return value;
    if (value instanceof Promise) throw new TypeError(`${label} is a promise; its function must return the string`);
    throw new TypeError(`${label} is missing or empty; give a string, or a function of env that returns one`);
  };
  if (typeof secret === "function") return (env) => checked(secret(env));
  const value = checked(secret);
  return () => value;
}
