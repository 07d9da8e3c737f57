import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { H3, type SessionConfig, serveStatic, useSession } from "h3";
import { chunkStream, greeting, LAYERS, patterns, publicFolder, SECRET } from "./payloads.ts";

export const hello = (): H3 => new H3().get("/", () => greeting());

export function layers(): H3 {
  const app = new H3();
  for (const [from, to] of LAYERS) {
    app.use(async (event, next) => {
      const value = event.req.headers.get(from) ?? "";
      const result = await next();
      event.res.headers.set(to, value);
      return result;
    });
  }
  return app.get("/", () => greeting());
}

function counting(config: SessionConfig): H3 {
  return new H3().get("/", async (event) => {
    const session = await useSession<{ visits: number }>(event, config);
    const visits = (session.data.visits ?? 0) + 1;
    await session.update({ visits });
    return String(visits);
  });
}

export const sessions = (): H3 => counting({ password: SECRET });

/** By default h3 stretches its keys 8,192 times on each request, which a random secret doesn't need. */
export function unstretchedSessions(): H3 {
  const key = { saltBits: 256, iterations: 1, minPasswordlength: 32 };
  const encryption = { ...key, algorithm: "aes-256-cbc" } as const;
  const integrity = { ...key, algorithm: "sha256" } as const;
  return counting({
    password: SECRET,
    seal: { encryption, integrity, ttl: 0, timestampSkewSec: 60, localtimeOffsetMsec: 0 },
  });
}

export const upload = (): H3 =>
  new H3().post("/", async (event) => String(((await event.req.formData()).get("file") as File).size));

export function file(): H3 {
  const folder = publicFolder();
  return new H3().use("/**", (event) =>
    serveStatic(event, {
      getContents: (id) => readFile(join(folder, id)),
      async getMeta(id) {
        const stats = await stat(join(folder, id)).catch(() => {});
        return stats?.isFile() ? { size: stats.size, mtime: stats.mtimeMs } : undefined;
      },
    }),
  );
}

export const stream = (): H3 =>
  new H3().get("/", (event) => {
    event.res.headers.set("content-type", "text/plain; charset=utf-8");
    return chunkStream();
  });

export function routes(): H3 {
  const app = new H3();
  for (const pattern of patterns(200)) {
    app.get(pattern, ({ context: { params }, req }) => ({
      id: params?.id,
      item: params?.item,
      language: req.headers.get("accept-language"),
    }));
  }
  return app;
}
