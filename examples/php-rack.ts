import { type App, after, Builder, json, pathSegments, RackRequest, router } from "edge-rack";
import { about, home } from "./site/home.ts";

const FORMATS = new Map([
  ["txt", "text/plain; charset=utf-8"],
  ["xml", "application/xml; charset=utf-8"],
]);

/** `?format=txt` or `?format=xml` sets the content type. */
function Format(app: App): App {
  return (env) => {
    const type = FORMATS.get(String(new RackRequest(env).query.format));
    return after(app(env), (response) => {
      if (type) response[1]["content-type"] = type;
      return response;
    });
  };
}

/** Answers `/api/<name>` itself, and passes the rest on. */
function Api(app: App): App {
  return (env) => {
    const [first, name, ...rest] = pathSegments(env.PATH_INFO);
    return first === "api" && name && rest.length === 0 ? json({ name }) : app(env);
  };
}

const pages: App = router((r) => r.get("/", home).get("/about", about));

/** php-rack's demo: a stack made from a list, and then edited. */
export const site: Builder = Builder.from([Format, pages]).insertBefore(pages, Api);
