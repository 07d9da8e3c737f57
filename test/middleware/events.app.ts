import { Builder, events, lint } from "edge-rack";
import { json, note, notes, recorder, ticks } from "./samples/composition.ts";

const latecomer = { onFinish: ({ env }) => note("late", env.HTTP_X_NOTE) };

export default new Builder()
  .map("/notes", (it) => it.run((env) => json(notes[env.QUERY_STRING] ?? [])))
  .map("/late", (it) =>
    it
      .use(events, [latecomer])
      .use(lint)
      .run(() => [200, {}, ticks(2)]),
  )
  .map("/events", (it) =>
    it
      .use(events, [recorder])
      .use(lint)
      .run((env) => [200, {}, ticks(Number(env.HTTP_X_TICKS))]),
  )
  .toApp();
