import { after, closeBody, text } from "edge-rack";
import { soaked as sound } from "../bench/soak/app.ts";

const hoard = [];
let lastSession: unknown;
let lastAnswer: unknown;

/** Faults that the soak must notice. Each is a layer around the sound app. */
const PLANTS = {
  crash: () => process.exit(1),
  rejection(app, env) {
    Promise.reject(new Error("nobody listens"));
    return app(env);
  },
  log(app, env) {
    env["rack.errors"].puts("a surprise");
    return app(env);
  },
  unclosed: (app, env) => after(app(env), () => text("dropped")),
  closedTwice: (app, env) =>
    after(app(env), ([status, headers, body]) => {
      closeBody(body);
      body.close();
      return [status, headers, []];
    }),
  swappedAnswer: (app, env) =>
    after(app(env), (answer) => {
      const stale = lastAnswer ?? answer;
      lastAnswer = answer;
      return stale;
    }),
  swappedSession(app, env) {
    [env["rack.session"], lastSession] = [lastSession ?? env["rack.session"], env["rack.session"]];
    return app(env);
  },
  status: (app, env) => after(app(env), ([, headers, body]) => [202, headers, body]),
  leak(app, env) {
    hoard.push(new Array(50_000).fill(0.5));
    return app(env);
  },
};

/** The store, without its comparison. */
const careless = (store) => ({ ...store, update: (...args) => store.update(...args.slice(0, 4)) });

export function soaked(store) {
  if (process.env.SOAK_PLANT === "lostWrite") return sound(careless(store));
  const plant = PLANTS[process.env.SOAK_PLANT];
  return sound(store, (app) => (env) => (/^\/(?:body|count)/.test(env.PATH_INFO) ? plant(app, env) : app(env)));
}
