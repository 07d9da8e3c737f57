import { type App, type Env, eventStream, markup, router, type Session, type Triple, webSocket } from "edge-rack";
import { page } from "./layout.ts";

type Keys = { "rack.session": Session };

export const live: App<Keys> = router((r) => r.get("/", show).get("/clock", clock).get("/socket", echo));

function show(): Triple {
  return page(
    "Live",
    markup`<p>The server's time, by server-sent events: <output id="clock"></output></p>
<form id="chat"><label>Say something over a WebSocket <input name="message" /></label><button>Send</button></form>
<pre id="transcript"></pre>`,
  );
}

function clock(): Triple {
  return eventStream(async (events) => {
    while (!events.signal.aborted) {
      await events.send({ data: new Date().toISOString() });
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  });
}

/** The upgrade passes through the stack like any request, so the socket knows who is logged in. */
function echo(env: Env & Keys): Triple {
  const user = env["rack.session"].get<string>("user") ?? "stranger";
  return webSocket(env, {
    open: (socket) => socket.send(`Hello, ${user}.`),
    message: (socket, data) => socket.send(typeof data === "string" ? `${user} said: ${data}` : data),
  });
}
