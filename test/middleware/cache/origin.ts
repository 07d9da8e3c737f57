import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, beforeAll } from "vitest";
import { WebSocketServer } from "ws";

/** An origin whose pages each test makes: `origin.page(handler)` gives a new path, and the requests that it has had. */
export function scriptedOrigin() {
  const pages = new Map();
  const server = createServer((request, response) => {
    const page = pages.get(/\/\d+/.exec(request.url)[0]);
    page.handler(response, page.requests.push(request), request);
  });
  new WebSocketServer({ server }).on("connection", (socket) => socket.send("hello"));
  beforeAll(() => once(server.listen(0, "127.0.0.1"), "listening"));
  afterAll(() => void server.close().closeAllConnections());
  return {
    url: () => `http://127.0.0.1:${server.address().port}`,
    page(handler) {
      const page = { path: `/${pages.size}`, handler, requests: [] };
      pages.set(page.path, page);
      return page;
    },
  };
}

export const FRESH = { "cache-control": "max-age=600", "content-type": "text/plain" };

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
