import {
  type App,
  type Env,
  markup,
  RackRequest,
  rateLimit,
  redirect,
  router,
  type Session,
  type Triple,
} from "edge-rack";
import { page } from "./layout.ts";
import { isLogin, PASSWORD } from "./login.ts";

type Keys = { "rack.session": Session; "rack.csrf_token": () => string };

export const account: App<Keys> = router((r) =>
  r
    .get("/", show)
    .group((limited) => limited.use(rateLimit, { limit: 10, windowSeconds: 60 }).post("/login", logIn))
    .delete("/logout", logOut)
    .post("/upload", upload),
);

function show(env: Env & Keys): Triple {
  const session = env["rack.session"];
  const user = session.get<string>("user");
  const token = markup`<input type="hidden" name="authenticity_token" value="${env["rack.csrf_token"]()}" />`;
  const notices = session.takeFlash().map(({ message }) => markup`<p role="status">${message}</p>`);
  const forms =
    user === undefined
      ? markup`<form method="post" action="/account/login">${token}
<label>Any name <input name="user" required="" maxlength="64" /></label>
<label>Password, which is <code>${PASSWORD}</code> <input name="password" type="password" required="" /></label>
<button>Log in</button></form>`
      : markup`<p>Logged in as <b id="user">${user}</b>.</p>
<form method="post" action="/account/upload" enctype="multipart/form-data">${token}
<label>A file of up to 8 MB, which is hashed and not kept <input name="file" type="file" /></label>
<button>Upload</button></form>
<form method="post" action="/account/logout">${token}<input type="hidden" name="_method" value="delete" />
<button>Log out</button></form>`;
  return page("Account", markup`${notices}${forms}`);
}

async function logIn(env: Env & Keys): Promise<Triple> {
  const { user, password } = await new RackRequest(env).form();
  if (!isLogin(user, password)) return back(env, "That name or password is wrong.");
  env["rack.session"].regenerate();
  env["rack.session"].set("user", user);
  return back(env, "Welcome.");
}

function logOut(env: Env & Keys): Triple {
  env["rack.session"].destroy();
  return back(env, "Logged out.");
}

async function upload(env: Env & Keys): Promise<Triple> {
  if (env["rack.session"].get("user") === undefined) return back(env, "Log in first.");
  const { file } = await new RackRequest(env).form();
  if (!(file instanceof File)) return back(env, "Choose a file first.");
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await file.arrayBuffer()));
  const hex = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return back(env, `${file.name.slice(0, 255)} has ${file.size} bytes, and the SHA-256 ${hex}.`);
}

function back(env: Env & Keys, message: string): Triple {
  const session = env["rack.session"];
  // Only the latest notice is shown, so that unread ones can't outgrow the cookie.
  session.takeFlash();
  session.flash("notice", message);
  return redirect("/account", 303);
}
