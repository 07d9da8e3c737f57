import { type AnyElysia, Elysia, file as sendFile } from "elysia";
import { chunkStream, greeting, LAYERS, patterns, publicFolder } from "./payloads.ts";

export const hello = (): AnyElysia => new Elysia().get("/", () => greeting());

export function layers(): AnyElysia {
  const app = new Elysia();
  for (const [from, to] of LAYERS) {
    app.onAfterHandle(async ({ request, set }) => {
      set.headers[to] = request.headers.get(from) ?? "";
    });
  }
  return app.get("/", () => greeting());
}

export const upload = (): AnyElysia => new Elysia().post("/", ({ body }) => String((body as { file: File }).file.size));

/** With no check of the name, which is Elysia's cheapest way that reads the disk on each request. */
export function file(): AnyElysia {
  const folder = publicFolder();
  return new Elysia().get("/:name", ({ params }) => sendFile(`${folder}/${params.name}`));
}

export const stream = (): AnyElysia =>
  new Elysia().get(
    "/",
    () => new Response(chunkStream(), { headers: { "content-type": "text/plain; charset=utf-8" } }),
  );

export function routes(): AnyElysia {
  const app = new Elysia();
  for (const pattern of patterns(200)) {
    app.get(pattern as "/:id/:item", ({ params, request }) => ({
      id: params.id,
      item: params.item,
      language: request.headers.get("accept-language"),
    }));
  }
  return app;
}
