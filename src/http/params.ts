import { BadRequest, escapeControls } from "../protocol/errors.ts";
import { overLimit } from "./limits.ts";
import { getOwn, isPlainObject, setOwn } from "./own.ts";

/** A parameter's value. It is `null` when the name came without `=`. */
export type Param<Leaf = string> = Leaf | null | Param<Leaf>[] | Params<Leaf>;

/** Nested parameters. `__proto__` and `constructor` are keys like any other. */
export interface Params<Leaf = string> {
  [name: string]: Param<Leaf>;
}

/** Puts a value where a name such as `user[tags][]` says, by Rack's rules. */
export function addParam<Leaf>(params: Params<Leaf>, name: string, value: Leaf | null, maxDepth: number): void {
  if (name === "") return;
  let node = params;
  let start = 0;
  for (let depth = 0; depth < maxDepth; depth++) {
    const end = keyEnd(name, start);
    const left = name.length - end;
    const unclosed = left === 1 && name[end] === "[";
    const key = unclosed ? name.slice(start) : keyBetween(name, start, end);
    if (left === 0 || unclosed) {
      setOwn(node, key, value);
      return;
    }

    const isList = name[end] === "[" && name[end + 1] === "]";
    let child = getOwn(node, key);
    if (child == null) {
      child = isList ? [] : {};
      setOwn(node, key, child);
    } else if (isList ? !Array.isArray(child) : !isPlainObject(child)) {
      throw conflict(name, end, isList);
    }

    if (!Array.isArray(child)) {
      node = child as Params<Leaf>;
      start = end;
      continue;
    }
    if (left === 2) {
      child.push(value);
      return;
    }
    start = end + 2;
    if (left === 4 && name.endsWith("[]") && depth + 1 < maxDepth) {
      // a[][] starts a new inner list. After an object, Rack drops the value.
      if (!isPlainObject(child.at(-1))) child.push([value]);
      return;
    }
    node = rowFor(child, name.slice(start));
  }
  throw overLimit(`parameter ${quote(name)} is nested over ${maxDepth} levels deep`, "depth");
}

/** Where the key at `start` ends. What isn't bracketed properly is one key, up to the end of the name. */
function keyEnd(name: string, start: number): number {
  const end = start === 0 ? name.indexOf("[", 1) : name[start] === "[" ? name.indexOf("]", start) + 1 : 0;
  return end > 0 ? end : name.length;
}

function keyBetween(name: string, start: number, end: number): string {
  const bracketed = start > 0 && end - start > 2 && name[start] === "[" && name[end - 1] === "]";
  return bracketed ? name.slice(start + 1, end - 1) : name.slice(start, end);
}

/** In `rows[][id]`, the last row takes each field until one comes that it has. A list within a row never fills up. */
function rowFor<Leaf>(rows: Param<Leaf>[], field: string): Params<Leaf> {
  const last = rows.at(-1);
  if (isPlainObject(last) && (field.includes("[]") || valueAt(last, field.match(/[^[\]]+/g) ?? []) === undefined)) {
    return last as Params<Leaf>;
  }
  const row = {};
  rows.push(row);
  return row;
}

function valueAt(value: unknown, keys: string[], depth = 0): unknown {
  const key = keys[depth];
  if (key === undefined) return value;
  return isPlainObject(value) ? valueAt(getOwn(value, key), keys, depth + 1) : undefined;
}

function conflict(name: string, end: number, isList: boolean): BadRequest {
  const wanted = `${quote(name)} needs ${quote(name.slice(0, end))} to be ${isList ? "an array" : "an object"}`;
  return new BadRequest(`parameter ${wanted}, but an earlier parameter made it something else`);
}

function quote(name: string): string {
  return `"${escapeControls(name.length > 80 ? `${name.slice(0, 80)}…` : name)}"`;
}

const INDEX = /^(?:0|[1-9]\d*)$/;

/** Turns each nested object whose keys are all indexes into an array. Gaps close, so a huge index costs nothing. */
export function withIndexArrays<Leaf>(params: Params<Leaf>): Params<Leaf> {
  for (const key of Object.keys(params)) params[key] = indexed(params[key] as Param<Leaf>);
  return params;
}

function indexed<Leaf>(value: Param<Leaf>): Param<Leaf> {
  if (Array.isArray(value)) return value.map(indexed);
  if (!isPlainObject(value)) return value;
  const object = withIndexArrays(value as Params<Leaf>);
  const keys = Object.keys(object);
  if (!keys.every((key) => INDEX.test(key))) return object;
  return keys.sort((a, b) => a.length - b.length || (a < b ? -1 : 1)).map((key) => object[key] as Param<Leaf>);
}
