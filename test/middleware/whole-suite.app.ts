import {
  Builder,
  basicAuth,
  cascade,
  commonLogger,
  conditionalGet,
  config,
  contentLength,
  contentType,
  deflater,
  etag,
  events,
  head,
  legacyHeaders,
  lint,
  lock,
  logger,
  methodOverride,
  recursive,
  rewindableInput,
  runtime,
  showExceptions,
  showStatus,
  webSocket,
} from "edge-rack";
import { json, notes, recorder, text } from "./samples/composition.ts";

function wholeSuite(builder) {
  const layers = [
    [commonLogger],
    [logger],
    [events, [recorder]],
    [showExceptions],
    [showStatus],
    [runtime],
    [lock],
    [head],
    [contentLength],
    [deflater],
    [conditionalGet],
    [etag],
    [contentType],
    [legacyHeaders],
    [methodOverride],
    [recursive],
    [config, () => {}],
    [basicAuth, { users: { ana: "pw" } }],
    [rewindableInput],
  ];
  for (const layer of layers) builder.use(...layer).use(lint);
  const answer = async (env) =>
    env.HTTP_UPGRADE
      ? webSocket(env, { message: (socket, data) => socket.send(data) })
      : json({ method: env.REQUEST_METHOD, body: await text(env) });
  builder.run(cascade([() => [404, {}, []], answer]));
}

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/suite", wholeSuite)
  .toApp();
