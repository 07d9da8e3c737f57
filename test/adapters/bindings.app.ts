// Starts a server with bindings, asks it for them, and closes it.
import { json } from "edge-rack";
import { serve as serveOnBun } from "edge-rack/bun";
import { serve as serveOnDeno } from "edge-rack/deno";
import { serve as serveOnNode } from "edge-rack/node";

const serve = "Bun" in globalThis ? serveOnBun : "Deno" in globalThis ? serveOnDeno : serveOnNode;

export default async () => {
  const server = await serve((env) => json(env["fetch.bindings"].WORD), { port: 0, bindings: process.env });
  const word = await (await fetch(server.url)).json();
  await server.close();
  return json(word);
};
