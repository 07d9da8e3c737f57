// Responses of every kind, for the fixtures of the middleware that changes them. A test reads /marks to count closes.

import { conditionalGet, deflater, etag, legacyHeaders, lint, runtime } from "edge-rack";

const TEXT = { "content-type": "text/plain; charset=utf-8" };
const PAGE = "Grüße from the edge. ".repeat(200);
export const marks = {};

export const mark = (id) => {
  marks[id] = (marks[id] ?? 0) + 1;
};

const pause = () => new Promise((resolve) => setTimeout(resolve, 5));
export const linted = (layers, app) => layers.reduceRight((inner, layer) => layer(lint(inner)), app);
const closing = (id, body) => Object.assign(body, { close: () => mark(id) });

async function* noise() {
  for (let piece = 0; piece < 3; piece++) {
    const bytes = new Uint8Array(300_000);
    for (let at = 0; at < bytes.length; at += 60_000) crypto.getRandomValues(bytes.subarray(at, at + 60_000));
    yield bytes;
  }
}

const ROUTES = {
  "/page": (id) => [200, { ...TEXT, "set-cookie": "a=1", "access-control-allow-origin": "*" }, closing(id, [PAGE])],
  "/small": () => [200, TEXT, ["tiny"]],
  "/bytes": () => [200, {}, new Uint8Array(3)],
  "/blob": () => [200, TEXT, new Blob([PAGE])],
  "/strong": () => [200, { ...TEXT, etag: '"v1"', "accept-ranges": "bytes", "content-length": "4600" }, [PAGE]],
  "/partial": () => [206, { ...TEXT, etag: '"v1"', "content-range": "bytes 0-4599/9000" }, [PAGE]],
  "/fixed": () => [200, { ...TEXT, "cache-control": "public, No-Transform" }, [PAGE]],
  "/image": () => [200, { "content-type": "image/png" }, [PAGE]],
  "/noise": () => [200, TEXT, noise()],
  "/flood": (id) => [
    200,
    TEXT,
    closing(id, async (stream) => {
      for (;;) await stream.write(crypto.getRandomValues(new Uint8Array(60_000))).then(pause);
    }),
  ],
  "/legacy": () => [200, { "Set-Cookie": "a=1\nb=2\n", Link: "</a>\n</b>" }, []],
  "/live": (id) => [
    200,
    { "content-type": "text/event-stream" },
    closing(id, async (stream) => {
      await stream.write("data: one\n\n");
      while (!marks[`${id}-go`] && !stream.closed) await pause();
      await stream.write("data: two\n\n");
    }),
  ],
  "/endless": (id) => [
    200,
    TEXT,
    closing(id, async (stream) => {
      for (;;) await stream.write("more").then(pause);
    }),
  ],
  "/broken": () => [
    200,
    TEXT,
    async (stream) => {
      await stream.write(PAGE).then(pause);
      throw new Error("the disk failed");
    },
  ],
};

export const routes = (env) => ROUTES[env.PATH_INFO](env.QUERY_STRING);
export const usual = () => linted([runtime, deflater, conditionalGet, etag, legacyHeaders], legacyHeaders(routes));
