import { kindOf } from "../protocol/bytes.ts";
import { copyHeaders } from "../protocol/headers.ts";
import { checkOption } from "../protocol/options.ts";
import { percentEncode } from "../protocol/path.ts";
import type { Body, ReadonlyTriple, Triple } from "../protocol/types.ts";
import { Markup } from "./markup.ts";

/**
 * A JSON response.
 *
 * @example return json({ id: 7 }, 201, { location: "/orders/7" });
 */
export function json(value: unknown, status = 200, headers?: ReadonlyTriple[1]): Triple {
  const body: string | undefined = JSON.stringify(value);
  if (body === undefined) throw new TypeError(`json: ${kindOf(value)} has no JSON form; pass null for no value`);
  return typed("application/json", body, status, headers);
}

/**
 * An HTML response. Write it with `markup`, which escapes what users wrote; any other body is sent as it is.
 *
 * @example return html(markup`<h1>Hello, ${name}</h1>`);
 */
export function html(body: Body | Markup, status = 200, headers?: ReadonlyTriple[1]): Triple {
  return typed("text/html; charset=utf-8", body instanceof Markup ? body.toString() : body, status, headers);
}

/**
 * A plain-text response.
 *
 * @example return text("No such order", 404);
 */
export function text(body: Body, status = 200, headers?: ReadonlyTriple[1]): Triple {
  return typed("text/plain; charset=utf-8", body, status, headers);
}

/**
 * A redirect. What a URL can't hold, such as a space or an accent, is percent-encoded. After a form, use status 303.
 *
 * @example return redirect(`/notes/${note.id}`, 303);
 */
export function redirect(location: string | URL, status = 302): Triple {
  checkOption("redirect: the location", location, typeof location === "string" || location instanceof URL, "a URL");
  checkOption("redirect: the status", status, [301, 302, 303, 307, 308].includes(status), "301, 302, 303, 307 or 308");
  // Browsers read a backslash as a slash, which would make /\example.com another site.
  return [status, { location: String(location).replace(/[^!-~]+|\\/g, percentEncode) }, []];
}

function typed(type: string, body: Body, status: number, extra: ReadonlyTriple[1] | undefined): Triple {
  const headers = extra ? { "content-type": type, ...copyHeaders(extra) } : { "content-type": type };
  return [status, headers, typeof body === "string" ? [body] : body];
}
