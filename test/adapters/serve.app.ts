// Starts servers of its own and closes them, and reports what happened.
import { bodyProxy, json } from "edge-rack";
import { serve as serveOnBun } from "edge-rack/bun";
import { serve as serveOnDeno } from "edge-rack/deno";
import { serve as serveOnNode } from "edge-rack/node";

const serve = "Bun" in globalThis ? serveOnBun : "Deno" in globalThis ? serveOnDeno : serveOnNode;
let server = null;
let events = [];

function endless(env) {
  events.push("called");
  if (env.PATH_INFO === "/handler") return new Promise(() => {});
  if (env.PATH_INFO === "/work") {
    env["fetch.wait_until"](new Promise(() => {}));
    return json(null);
  }
  return [
    200,
    {},
    bodyProxy(
      (stream) => void stream.write("tick"),
      () => events.push("closed"),
    ),
  ];
}

function sized(env) {
  const text = "x".repeat(Number(env.QUERY_STRING));
  return [200, {}, { "/text": text, "/bytes": Buffer.from(text), "/blob": new Blob([text]) }[env.PATH_INFO]];
}

export default async (env) => {
  if (env.PATH_INFO === "/start") {
    events = [];
    server = await serve(endless, { port: 0, graceSeconds: Number(env.QUERY_STRING) });
    return json(server.url);
  }
  if (env.PATH_INFO === "/start-sized") {
    server = await serve(sized, { port: 0, graceSeconds: 0, ...JSON.parse(decodeURIComponent(env.QUERY_STRING)) });
    return json(server.url);
  }
  if (env.PATH_INFO === "/close") await server.close();
  return json(events);
};
