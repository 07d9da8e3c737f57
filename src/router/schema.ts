import type { MaybePromise } from "../protocol/types.ts";

/** A validator of any library that follows Standard Schema (standardschema.dev), such as zod, valibot or ArkType. */
export interface Schema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => MaybePromise<SchemaResult<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** What a schema makes of a value: its output, or what is wrong with it. */
export type SchemaResult<Output = unknown> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** One thing that a schema finds wrong. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** The type that a schema gives, or `Otherwise` where there is no schema. */
export type SchemaOutput<Given, Otherwise = undefined> = Given extends Schema
  ? NonNullable<Given["~standard"]["types"]>["output"]
  : Otherwise;

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?.["~standard"]?.validate === "function";
}

/** Keys and indexes alone: valibot's steps also hold the input, which must not be sent back. */
export function pathOf({ path = [] }: SchemaIssue): (string | number)[] {
  return Array.from(path, (step) => {
    const key = typeof step === "object" ? step.key : step;
    return typeof key === "number" ? key : String(key);
  });
}
