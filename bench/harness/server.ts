import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { findProgram, freePort, ROOT } from "../../test/support/programs.ts";

export type Runtime = "workerd" | "deno" | "bun" | "node";

export interface Server {
  url: string;
  pid: number;
  /** When the process was started, by `performance.now()`. */
  startedAt: number;
  /** User and system time of all its threads so far. */
  cpuMicroseconds(): Promise<number>;
  /** The end of its error output. */
  log(): string;
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 20_000;
/** Linux reports CPU time in hundredths of a second. */
const MICROSECONDS_PER_TICK = 10_000;

const ARGUMENTS = {
  workerd: ["serve", "config.capnp"],
  deno: ["run", "-A", "--no-config", "server.mjs"],
  bun: ["server.mjs"],
  node: ["server.mjs"],
};

export function required(program: string): string {
  const path = findProgram(program);
  if (!path) throw new Error(`the benchmark needs Linux and ${program}, which is not installed`);
  return path;
}

/** With `objects`, the Worker's `RackStore` is bound as `STORE`, and keeps its data in the server's folder. */
function workerdConfig(port: number, vars: Record<string, string>, objects: boolean): string {
  const bindings = Object.keys(vars).map((name) => `(name = "${name}", fromEnvironment = "${name}")`);
  if (objects) bindings.push('(name = "STORE", durableObjectNamespace = "RackStore")');
  const namespaces = `
  durableObjectNamespaces = [(className = "RackStore", uniqueKey = "objects", enableSql = true)],
  durableObjectStorage = (localDisk = "disk"),`;
  const disk = ', (name = "disk", disk = (path = ".", writable = true))';
  return `using Workerd = import "/workerd/workerd.capnp";
const worker :Workerd.Worker = (
  modules = [(name = "server", esModule = embed "server.mjs")],
  compatibilityDate = "2026-12-01",${objects ? namespaces : ""}
  bindings = [${bindings.join(", ")}]);
const config :Workerd.Config = (
  services = [(name = "main", worker = .worker), (name = "internet", network = (allow = ["local"]))${objects ? disk : ""}],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`;
}

/** Bundles a server's source, in which `PORT` is a free port, and runs it on the first core. */
export async function startServer(
  runtime: Runtime,
  source: string,
  vars: Record<string, string> = {},
): Promise<Server> {
  const folder = await mkdtemp(join(tmpdir(), "edge-rack-bench-"));
  const port = await freePort();
  const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';
  await build({
    stdin: { contents: source, resolveDir: ROOT },
    outfile: join(folder, "server.mjs"),
    tsconfig: join(ROOT, "tsconfig.json"),
    bundle: true,
    format: "esm",
    platform: runtime === "workerd" ? "browser" : "node",
    conditions: [runtime],
    external: ["node:*", "bun"],
    define: { PORT: String(port), "process.env.NODE_ENV": '"production"' },
    banner: { js: runtime === "workerd" ? "" : REQUIRE },
    logLevel: "error",
  });
  await writeFile(join(folder, "config.capnp"), workerdConfig(port, vars, source.includes("RackStore")));

  const startedAt = performance.now();
  const child = spawn(required("taskset"), ["--cpu-list", await core(0), required(runtime), ...ARGUMENTS[runtime]], {
    cwd: folder,
    env: { ...process.env, NODE_ENV: "production", DENO_NO_UPDATE_CHECK: "1", ...vars },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(child, "exit");
  let errors = "";
  child.stderr.on("data", (text) => (errors = (errors + text).slice(-4000)));

  const server: Server = {
    url: `http://127.0.0.1:${port}`,
    pid: Number(child.pid),
    startedAt,
    log: () => errors,
    async cpuMicroseconds() {
      const fields = String((await readFile(`/proc/${child.pid}/stat`, "utf8")).split(") ")[1]).split(" ");
      return (Number(fields[11]) + Number(fields[12])) * MICROSECONDS_PER_TICK;
    },
    async stop() {
      child.kill("SIGKILL");
      await exited;
      await rm(folder, { recursive: true });
    },
  };
  while (!(await isListening(port))) {
    if (child.exitCode !== null || performance.now() - startedAt > START_TIMEOUT_MS) {
      await server.stop();
      throw new Error(`${runtime} did not start:\n${errors}`);
    }
    await sleep(1);
  }
  return server;
}

/** The first or second of the cores that this process may use. */
export async function core(index: 0 | 1): Promise<string> {
  const mask = /Cpus_allowed:\s*(\S+)/.exec(await readFile("/proc/self/status", "utf8"))?.[1] ?? "1";
  const bits = [...BigInt(`0x${mask.replaceAll(",", "")}`).toString(2)].reverse();
  const allowed = bits.flatMap((bit, number) => (bit === "1" ? [number] : []));
  return String(allowed[index] ?? allowed[0]);
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, "127.0.0.1");
  try {
    await once(socket, "connect");
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
