import { BadRequest, Builder, commonLogger, lint, requestId, router } from "edge-rack";

const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
const routes = {
  "/text": () => [200, {}, ["héllo"]],
  "/blob": () => [200, {}, new Blob(["héllo"])],
  "/cached": () => [304, {}, ["unsent"]],
  "/stream": () => [200, {}, new Set(["hé", "llo"]).values()],
  "/endless": () => [
    200,
    {},
    async (stream) => {
      for (;;) await stream.write("tick").then(pause);
    },
  ],
  "/broken": () => [
    200,
    {},
    (stream) =>
      stream
        .write("half")
        .then(pause)
        .then(() => Promise.reject(new Error("torn"))),
  ],
  "/throw": () => Promise.reject(new Error("boom")),
  "/refuse": () => Promise.reject(new BadRequest("too big", 413)),
  "/user": (env) => {
    env.REMOTE_USER = 'eve\n1.2.3.4 "\x1b[2J';
    return [204, {}, []];
  },
};

export default new Builder()
  .use(commonLogger)
  .use(commonLogger, { format: "json", fields: (env) => ({ agent: env.HTTP_USER_AGENT }) })
  .use(lint)
  .map("/shop", (shop) => shop.use(requestId).run(router((r) => r.get("/notes/:id", routes["/stream"]))))
  .run((env) => routes[env.PATH_INFO](env))
  .toApp();
