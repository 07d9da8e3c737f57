import { Builder, json, lint, railsCookies, rateLimit } from "edge-rack";

// The day after the cookies were recorded: some have expired, and the others never will.
Date.now = () => Date.parse("2026-12-24");

/** Stands for a binding: each request names the secret of the Rails app that wrote its cookies. */
const secretKeyBase = ["a newer secret, not yet in use", (env) => env.HTTP_X_SECRET];

async function show(env) {
  const [, kind, name] = env.PATH_INFO.split("/");
  const value = await env["rails.cookies"][kind](name);
  return json(value === undefined ? {} : { value });
}

export default new Builder()
  .use(railsCookies, { secretKeyBase })
  .use(lint)
  .map("/limited", (it) =>
    it.use(rateLimit, { limit: 1, key: (env) => env["rails.cookies"].signed("session_id") }).run(() => json("in")),
  )
  .run(show)
  .toApp();
