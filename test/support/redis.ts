import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findProgram, freePort, startProgram } from "./programs.ts";

export const REDIS_SERVER = findProgram("redis-server");

/** A Redis of the test's own, on a free loopback port. What it holds survives `kill()` and `start()`. */
export async function startRedis() {
  if (!REDIS_SERVER) throw new Error("redis-server is not installed");
  const port = await freePort();
  const folder = await mkdtemp(join(tmpdir(), "edge-rack-redis-"));
  const settings = { port, bind: "127.0.0.1", dir: folder, save: "", appendonly: "yes", appendfsync: "no" };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let program: Awaited<ReturnType<typeof startProgram>>;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      program = await startProgram(REDIS_SERVER as string, args, { ready: /Ready to accept connections/ });
    },
    kill: () => program.stop(),
    /** Leaves the connections open and unanswered, as a broken network does. */
    freeze: () => program.child.kill("SIGSTOP"),
    thaw: () => program.child.kill("SIGCONT"),
    stop: () => program.stop().then(() => rm(folder, { recursive: true })),
  };
  await redis.start();
  return redis;
}
