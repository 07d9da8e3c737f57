import { dirname } from "node:path";
import process from "node:process";
import type { Server } from "../../../adapters/server.ts";
import { parseFile } from "../config/load.ts";
import { readDevVars } from "../dev-vars.ts";
import { servedApp } from "../environment.ts";
import { codeOf, messageOf, Refusal } from "../errors.ts";
import type { Settings } from "./settings.ts";

const ADAPTERS = {
  node: () => import("../../../adapters/node/index.ts"),
  deno: () => import("../../../adapters/deno/index.ts"),
  bun: () => import("../../../adapters/bun/index.ts"),
};

/** Serves a config in this process. */
export async function serveHere(settings: Settings): Promise<Server> {
  const { config, runtime, port, hostname } = settings;
  const app = servedApp(await parseFile(config), settings);
  const { serve } = await ADAPTERS[runtime as keyof typeof ADAPTERS]();
  const bindings = { ...readDevVars(dirname(config)), ...process.env };
  return serve(app, { port, hostname, bindings }).catch((error) => cannotListen(error, settings));
}

export function cannotListen(error: unknown, { port, hostname }: Settings): never {
  if (codeOf(error) === "EADDRINUSE") {
    throw new Refusal(`port ${port} on ${hostname} is already in use; stop what holds it, or pick another with -p`);
  }
  throw new Refusal(`can't listen on ${hostname}, port ${port} (${messageOf(error)}); check -o and -p`);
}
