// Stands for the site that you already have. It knows nothing of edge-rack, and only sets standard headers.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const HOME = `<!doctype html><title>Gateway</title><h1>A slow site behind a cache</h1>
<ul>
  <li><a href="/news">The news</a> takes half a second to make, and is then shared for a minute.
  <li><a href="/account">Your account</a> is private, and never stored.
</ul>
<form method="post" action="/news"><button>Publish a story</button>, which outdates the stored news.</form>`;

/** Starts the site on a free port of this machine, and gives its URL. */
export async function startOrigin(): Promise<string> {
  let stories = 1;
  let renders = 0;
  const server = createServer(async (request, response) => {
    const path = request.url?.split("?")[0];
    response.setHeader("content-type", path === "/" ? "text/html" : "text/plain");
    if (path === "/") {
      response.writeHead(200, { "cache-control": "max-age=3600" }).end(HOME);
    } else if (path === "/news" && request.method === "POST") {
      stories++;
      response.writeHead(303, { location: "/news" }).end();
    } else if (path === "/news") {
      await sleep(500);
      // Browsers ask each time; only the gateway keeps the page.
      response.setHeader("cache-control", "no-cache");
      response.setHeader("cdn-cache-control", "max-age=60, stale-while-revalidate=600, stale-if-error=86400");
      response.setHeader("cache-tag", "news");
      response.end(`Stories: ${stories}. Times rendered: ${++renders}.\n`);
    } else if (path === "/account") {
      response.writeHead(200, { "cache-control": "private" }).end(`Made for you alone: ${crypto.randomUUID()}\n`);
    } else {
      response.writeHead(404).end("Not Found\n");
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
