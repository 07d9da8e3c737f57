import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import type { Server } from "../../../adapters/server.ts";
import { buildWorker } from "../build.ts";
import { readText } from "../config/read.ts";
import { devVarsPath } from "../dev-vars.ts";
import { ConfigError, Refusal } from "../errors.ts";
import { WORKER_COMPATIBILITY } from "../template.ts";
import { findWrangler, findWranglerConfig, isFile, missing } from "../tools.ts";
import type { Settings } from "./settings.ts";

/** Its request log would double ours, and the address it announces is behind the relay. */
const CHATTER = /\[wrangler:info\]|⎔|Logs were written to|^\s*$/;

/** Serves a config on workerd through `wrangler dev`, which provides the project's bindings. */
export async function serveWithWrangler(settings: Settings): Promise<Server> {
  const folder = dirname(settings.config);
  const wrangler = findWrangler(folder) ?? missing("wrangler", "-s workerd");
  const scratch = mkdtempSync(join(tmpdir(), "rackup-"));
  process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
  const worker = join(scratch, "worker.js");
  await buildWorker(settings.config, worker, settings.environment, settings);

  const address = ["--ip", settings.hostname, "--port", "0", "--inspector-port", "0"];
  const args = [wrangler, "dev", worker, "--config", wranglerConfig(folder, scratch), ...address];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "pipe", "ipc"] });
  process.once("exit", () => child.kill());
  const closed = once(child, "close");
  let tooOld = false;
  for (const output of ["stdout", "stderr"] as const) {
    createInterface({ input: child[output] as NodeJS.ReadableStream }).on("line", (line) => {
      tooOld ||= line.includes("requires at least Node.js");
      if (!CHATTER.test(line)) process[output].write(`${line}\n`);
    });
  }

  const port = await new Promise<number>((resolve, reject) => {
    child.on("message", (message) => {
      const { event, port } = typeof message === "string" ? JSON.parse(message) : message;
      if (event === "DEV_SERVER_READY") resolve(port);
    });
    closed.then(() => {
      if (tooOld)
        reject(new Refusal("give the project a Node that wrangler runs on: `npm install --save-dev node@24`"));
      else reject(new ConfigError("wrangler could not start the Worker"));
    }, reject);
  });
  // Without wrangler this process serves nothing, and its parent should know.
  closed.then(() => process.exit(child.killed ? 0 : 1));
  return {
    url: `http://${settings.hostname}:${port}`,
    async close() {
      child.kill();
      await closed;
    },
  };
}

/** The project's configuration, or else a minimal one. */
function wranglerConfig(folder: string, scratch: string): string {
  const own = findWranglerConfig(folder);
  if (own) return own;
  // wrangler looks for the secrets beside its configuration.
  const devVars = devVarsPath(folder);
  if (isFile(devVars)) writeFileSync(join(scratch, ".dev.vars"), readText(devVars), { mode: 0o600 });
  const path = join(scratch, "wrangler.toml");
  writeFileSync(path, `name = "rackup"\n${WORKER_COMPATIBILITY}`);
  return path;
}
