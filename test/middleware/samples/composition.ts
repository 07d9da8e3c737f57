// Apps that several fixtures share. They take notes, which a test reads at /notes.

export const notes = {};

export const note = (id, what) => {
  notes[id] = [...(notes[id] ?? []), what];
};

export const json = (value) => [200, { "content-type": "application/json" }, [JSON.stringify(value)]];
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
export const text = async (env) => new TextDecoder().decode(await env["rack.input"].read());

export async function echo(env) {
  return json({ method: env.REQUEST_METHOD, body: await text(env) });
}

export const recorder = Object.fromEntries(
  ["onStart", "onCommit", "onSend", "onError", "onFinish"].map((hook) => [
    hook,
    (request) => note(request.env.QUERY_STRING, hook),
  ]),
);

export async function* ticks(count) {
  for (let tick = 0; tick < count; tick++) yield await pause(5).then(() => "tick");
}
