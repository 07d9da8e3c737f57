import { isPromise } from "../protocol/app.ts";
import { escapeHtml } from "./escape-html.ts";

/** Text that is already HTML. Only `markup` makes one, so nothing reaches a page unescaped by accident. */
export class Markup {
  readonly #html: string;

  constructor(html: string) {
    this.#html = html;
  }

  toString(): string {
    return this.#html;
  }

  toJSON(): string {
    return this.#html;
  }
}

/**
 * A tagged template for HTML, which escapes its values unless they are markup themselves. An array or other iterable
 * gives each of its items, and `null`, `undefined` and `false` give nothing.
 * `markup.raw(text)` takes HTML that you trust.
 *
 * @example html(markup`<ul>${notes.map((note) => markup`<li>${note.title}</li>`)}</ul>`)
 */
export function markup(literals: TemplateStringsArray, ...values: unknown[]): Markup {
  // Called as a function, it would be given a string that has users' text in it already.
  if (!Array.isArray(literals?.raw))
    throw new TypeError("markup is a tag: write markup`<p>…</p>`, with no parentheses");
  let html = "";
  for (let index = 0; index < literals.length; index++) {
    // A backslash that is no escape to JavaScript, as in a CSS or a regular expression, leaves only the raw text.
    html += (literals[index] ?? literals.raw[index]) + render(values[index]);
  }
  return new Markup(html);
}

markup.raw = (html: string): Markup => new Markup(String(html));

function render(value: unknown): string {
  if (value instanceof Markup) return value.toString();
  if (Array.isArray(value)) return value.map(render).join("");
  if (typeof value === "object" && value && Symbol.iterator in value) return render([...(value as Iterable<unknown>)]);
  if (isPromise(value)) throw new TypeError("markup: a value is a promise; await it, or Promise.all a list of them");
  return value === false ? "" : escapeHtml(value);
}
