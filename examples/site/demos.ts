import {
  type App,
  arachnid,
  type Builder,
  basicAuth,
  cascade,
  digestAuth,
  directory,
  type Env,
  ForwardRequest,
  files,
  json,
  logger,
  markup,
  memorySource,
  type Router,
  rateLimit,
  recursive,
  router,
  showExceptions,
  showStatus,
  type Triple,
} from "edge-rack";
import { page } from "./layout.ts";
import { isLogin, PASSWORD } from "./login.ts";
import { inDevelopment, sessionSecret } from "./secret.ts";

const SQUARES = Array.from({ length: 200 }, (_, root) => ({ root, square: root * root }));

const folder = memorySource({
  "/hello.txt": "Hello from a file in memory.\n",
  "/café menu #1.txt": "Any name works.\n",
  "/data/squares.json": JSON.stringify(SQUARES),
});

/** One demonstration for each group of middleware. Those that the whole site has are in `../app.ts`. */
export function demos(builder: Builder): void {
  builder
    .map("/composition", (mount) => mount.use(recursive).run(cascade([files({ source: folder }), composition])))
    .map("/logging", logging)
    .map("/files", (mount) => mount.run(directory({ source: folder })))
    .map("/errors", (mount) => mount.use(showStatus).use(showExceptionsInDevelopment).run(errors))
    .map("/spider", (mount) => mount.use(showExceptionsInDevelopment).run(arachnid()))
    .run(
      router((r) =>
        r
          .get("/squares", () => json(SQUARES))
          .get("/responses", () => report("Responses", "revalidation"))
          .get("/compression", () => report("Compression", "compression"))
          .all("/requests", requests)
          .group(auth)
          .use(rateLimit, { limit: 5, windowSeconds: 10 })
          .get("/limited", () =>
            page("Rate limit", markup`<p>Reload this page. The sixth request in ten seconds gets a 429.</p>`),
          ),
      ),
    );
}

/** The script in `assets.ts` fills in what the browser saw. */
function report(title: string, id: string): Triple {
  return page(title, markup`<p>Your browser asks for <a href="/demo/squares">some JSON</a>:</p><pre id="${id}"></pre>`);
}

function requests(env: Env): Triple {
  return page(
    "Requests",
    markup`<p>The app saw this request as a <b id="method">${env.REQUEST_METHOD}</b>.</p>
<form method="post"><input type="hidden" name="_method" value="delete" /><button>Post with _method=delete</button></form>`,
  );
}

function composition(env: Env): Triple {
  if (env.PATH_INFO === "/greeting") throw new ForwardRequest("/hello.txt");
  return page(
    "Composition",
    markup`<p>The first app has no such file, so the second one answers.</p>
<ul><li>The first one does have <a href="/demo/composition/hello.txt">hello.txt</a>.</li>
<li>The second one forwards <a href="/demo/composition/greeting">greeting</a> to it, with no redirect.</li></ul>`,
  );
}

function auth(r: Router): void {
  const welcome = (env: Env): Triple => page("Auth", markup`<p>Welcome, ${env.REMOTE_USER}.</p>`);
  const links = markup`<a href="/demo/auth/basic">Basic</a> or <a href="/demo/auth/digest">Digest</a>`;
  const secret = (env: Env): string => `digest ${sessionSecret(env)}`;
  r.group((basic) => basic.use(basicAuth, { realm: "Basic demo", verify: isLogin }).get("/auth/basic", welcome))
    .group((digest) =>
      digest.use(digestAuth, { realm: "Digest demo", secret, password: () => PASSWORD }).get("/auth/digest", welcome),
    )
    .get("/auth", () =>
      page("Auth", markup`<p>Log in with ${links}, under any name. The password is <code>${PASSWORD}</code>.</p>`),
    );
}

function logging(builder: Builder): void {
  builder.use(logger, { write: console.log }).run((env) => {
    const id = env["rack.request_id"];
    env["rack.logger"].info("hello from the logging demo", { id });
    return page("Logging", markup`<p>Look for <code>${id}</code> in the server's log, by the access line.</p>`);
  });
}

function errors(env: Env): Triple {
  if (env.PATH_INFO === "/crash") throw new Error("could not load the <order>", { cause: new RangeError("no row 7") });
  if (env.PATH_INFO === "/missing") return [404, {}, []];
  return page(
    "Errors",
    markup`<ul><li><a href="/demo/errors/crash?token=secret">An exception</a>, shown only in development</li>
<li><a href="/demo/errors/missing">A 404 that has no body of its own</a></li></ul>`,
  );
}

/** The exception page reveals code, so a deployed copy answers with a plain 500. */
function showExceptionsInDevelopment(app: App): App {
  const shown = showExceptions(app);
  return (env) => (inDevelopment(env) ? shown : app)(env);
}
