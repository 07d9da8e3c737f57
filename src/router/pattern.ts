import { normalizePath, pathSegments } from "../protocol/path.ts";

/** One segment of a pattern: `notes`, `:id` or `*path`. `name` is the decoded text, or the parameter's name. */
export interface PatternSegment {
  kind: "literal" | "parameter" | "rest";
  name: string;
}

type ParamNames<Pattern> = Pattern extends `${infer First}/${infer Others}`
  ? ParamNames<First> | ParamNames<Others>
  : Pattern extends `${":" | "*"}${infer Name}`
    ? Name
    : never;

/** The `params` of a pattern: for `/notes/:id`, `{ id: string }`. */
export type PatternParams<Pattern extends string> = string extends Pattern
  ? Record<string, string>
  : { [Name in ParamNames<Pattern>]: string };

const NAME = /^(?!__proto__$)[\p{L}_$][\p{L}\d_$]*$/u;
/** What other routers give a meaning to. Read as plain text, it would match nothing that its author meant. */
const FOREIGN_SYNTAX = /[*?#{}\\]|\W:\w|^\.\.?$/;

/** Takes a pattern apart, and refuses one that could not match what it seems to. */
export function parsePattern(pattern: string): PatternSegment[] {
  const mistake = (cure: string) => new TypeError(`router: the pattern ${JSON.stringify(pattern)} ${cure}`);
  if (typeof pattern !== "string" || pattern[0] !== "/") throw mistake("must start with /");
  const texts = pattern.split("/").filter(Boolean);
  const names = new Set<string>();

  return texts.map((text, index) => {
    if (text[0] !== ":" && text[0] !== "*") {
      const [name] = pathSegments(normalizePath(`/${text}`));
      if (name !== undefined && !FOREIGN_SYNTAX.test(text)) return { kind: "literal", name };
      throw mistake(`has "${text}"; a segment is plain text, :name or *name`);
    }
    const name = text.slice(1);
    if (!NAME.test(name)) {
      throw mistake(`has "${text}"; a parameter is a whole segment with a plain name, such as :id or *path`);
    }
    if (names.has(name)) throw mistake(`names ${name} twice`);
    names.add(name);
    if (text[0] === ":") return { kind: "parameter", name };
    if (index < texts.length - 1) throw mistake(`goes on after ${text}, which takes the rest of the path`);
    return { kind: "rest", name };
  });
}
