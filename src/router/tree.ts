import { nextSegment, percentEncode } from "../protocol/path.ts";
import type { PatternSegment } from "./pattern.ts";

/** Values by pattern and method, as a tree of segments, so that a look-up's cost does not grow with their number. */
export class Tree<Value> {
  readonly #methods = new Map<string, Value>();
  readonly #literals = new Map<string, Tree<Value>>();
  #parameter: Tree<Value> | undefined;
  #rest: Tree<Value> | undefined;

  /** The values of one pattern, by method. Patterns that differ only in their parameters' names share them. */
  at([segment, ...others]: readonly PatternSegment[]): Map<string, Value> {
    if (!segment) return this.#methods;
    if (segment.kind === "parameter") {
      this.#parameter ??= new Tree();
      return this.#parameter.at(others);
    }
    if (segment.kind === "rest") {
      this.#rest ??= new Tree();
      return this.#rest.#methods;
    }
    const child = this.#literals.get(segment.name) ?? new Tree();
    this.#literals.set(segment.name, child);
    return child.at(others);
  }

  /**
   * Offers `choose` the methods of each pattern that matches, the most specific first, until it takes a value.
   * `captured` then holds that pattern's parameters. No node is visited twice, so backing up is bounded too.
   */
  find(
    path: string,
    start: number,
    captured: string[],
    choose: (methods: ReadonlyMap<string, Value>) => Value | undefined,
  ): Value | undefined {
    const segment = nextSegment(path, start);
    let found = segment
      ? this.#literals.get(segment.name)?.find(path, segment.end, captured, choose)
      : choose(this.#methods);
    if (found) return found;

    if (segment && this.#parameter) {
      captured.push(segment.text);
      found = this.#parameter.find(path, segment.end, captured, choose);
      if (found) return found;
      captured.pop();
    }

    if (!this.#rest) return undefined;
    found = choose(this.#rest.#methods);
    if (!found) return undefined;
    const texts: string[] = [];
    for (let next = segment; next; next = nextSegment(path, next.end)) {
      // Decoded, admin%2Fx would read as admin/x, though no guard on admin has seen it.
      texts.push(next.text.replace(/[/\\]/g, percentEncode));
    }
    captured.push(texts.join("/"));
    return found;
  }
}
