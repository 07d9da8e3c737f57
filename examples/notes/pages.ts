import { csrf, html, redirect, router, secureCompare, session, text } from "edge-rack";
import { SignJWT } from "jose";
import { z } from "zod";
import { attach, create, download, find, list, NewNote, remove } from "./notes.ts";
import { loginPage, notesPage } from "./views.ts";

const Login = z.object({ user: z.string().trim().min(1).max(64), password: z.string() });

export const pages = router((r) =>
  r
    .use(session, { secrets: (env) => env["fetch.bindings"].SESSION_SECRET })
    .use(csrf)
    .get("/login", (env) => html(loginPage(env["rack.csrf_token"]())))
    .post("/login", { body: Login }, (env, { body }) => {
      const right = secureCompare(body.password, env["fetch.bindings"].PASSWORD as string);
      if (!right) return html(loginPage(env["rack.csrf_token"](), "That password is wrong."), 403);
      env["rack.session"].regenerate();
      env["rack.session"].set("user", body.user);
      return redirect("/", 303);
    })
    .use((app) => (env) => {
      env.REMOTE_USER = env["rack.session"].get("user");
      return env.REMOTE_USER ? app(env) : redirect("/login", 303);
    })
    .get("/", async (env) => html(notesPage(env["rack.csrf_token"](), await list(env))))
    .post("/notes", { body: NewNote.extend({ file: z.file().optional() }) }, async (env, { body }) => {
      const { id } = await create(env, body);
      if (body.file) await attach(env, { id, name: body.file.name }, body.file);
      return redirect("/", 303);
    })
    .get("/notes/:id/file", (env, { params }) => find(env, params.id).then(() => download(env)))
    .post("/notes/:id/delete", (env, { params }) => remove(env, params.id).then(() => redirect("/", 303)))
    .post("/token", async (env) => {
      const token = new SignJWT({ sub: env.REMOTE_USER as string }).setProtectedHeader({ alg: "HS256" });
      const key = new TextEncoder().encode(env["fetch.bindings"].JWT_SECRET as string);
      return text(await token.setExpirationTime("1 day").sign(key));
    })
    .post("/logout", (env) => {
      env["rack.session"].destroy();
      return redirect("/login", 303);
    }),
);
