import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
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
  /** User and system time so far, of all its threads and child processes. */
  cpuMicroseconds(): Promise<number>;
  /** The end of its error output. */
  log(): string;
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 20_000;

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

/**
 * With `objects`, the Worker's `RackStore` is bound as `STORE`, and keeps its data in the server's folder. The server at
 * `vars.UPSTREAM` is bound as the R2 bucket `BUCKET`.
 */
function workerdConfig(port: number, vars: Record<string, string>, objects: boolean): string {
  const bindings = Object.keys(vars).map((name) => `(name = "${name}", fromEnvironment = "${name}")`);
  if (objects) bindings.push('(name = "STORE", durableObjectNamespace = "RackStore")');
  if (vars.UPSTREAM) bindings.push('(name = "BUCKET", r2Bucket = "r2")');
  const r2 = vars.UPSTREAM ? `, (name = "r2", external = (address = "${new URL(vars.UPSTREAM).host}", http = ()))` : "";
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
  services = [(name = "main", worker = .worker), (name = "internet", network = (allow = ["local"]))${objects ? disk : ""}${r2}],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`;
}

/** Bundles a server's source, in which `PORT` is a free port, and runs it on one core. */
export async function startServer(
  runtime: Runtime,
  source: string,
  vars: Record<string, string> = {},
  coreIndex: 0 | 1 = 0,
): Promise<Server> {
  const { folder, port } = await newPlace();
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
  return launch(runtime, ARGUMENTS[runtime], { folder, port }, vars, coreIndex);
}

/** A server's scratch folder and port. */
interface Place {
  folder: string;
  port: number;
}

export async function newPlace(): Promise<Place> {
  return { folder: await mkdtemp(join(tmpdir(), "edge-rack-bench-")), port: await freePort() };
}

/** Runs a program on one core, and waits until it listens. */
export async function launch(
  program: string,
  args: string[],
  { folder, port }: Place,
  vars: Record<string, string> = {},
  coreIndex: 0 | 1 = 0,
): Promise<Server> {
  const startedAt = performance.now();
  const child = spawn(required("taskset"), ["--cpu-list", await core(coreIndex), required(program), ...args], {
    cwd: folder,
    env: { ...process.env, NODE_ENV: "production", DENO_NO_UPDATE_CHECK: "1", ...vars },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(child, "exit");
  let errors = "";
  child.stderr.on("data", (text) => (errors = (errors + text).slice(-4000)));

  const threads = new Map<string, number>();
  const server: Server = {
    url: `http://127.0.0.1:${port}`,
    pid: Number(child.pid),
    startedAt,
    log: () => errors,
    async cpuMicroseconds() {
      await readThreads(Number(child.pid), threads);
      return [...threads.values()].reduce((sum, nanoseconds) => sum + nanoseconds) / 1000;
    },
    async stop() {
      // Varnish must be left to end its child.
      child.kill(program === "varnishd" ? "SIGTERM" : "SIGKILL");
      await exited;
      await rm(folder, { recursive: true });
    },
  };
  while (!(await isListening(port))) {
    if (child.exitCode !== null || performance.now() - startedAt > START_TIMEOUT_MS) {
      await server.stop();
      throw new Error(`${program} did not start:\n${errors}`);
    }
    await sleep(1);
  }
  return server;
}

/** Notes each thread's CPU time in nanoseconds. The process's own total is kept only in hundredths of a second. */
async function readThreads(pid: number, threads: Map<string, number>): Promise<void> {
  for (const id of await readdir(`/proc/${pid}/task`).catch(() => [])) {
    // A thread that has ended keeps its last figure.
    const read = (name: string) => readFile(`/proc/${pid}/task/${id}/${name}`, "utf8").catch(() => "");
    const times = await read("schedstat");
    if (times) threads.set(id, Number.parseInt(times, 10));
    for (const child of (await read("children")).match(/\d+/g) ?? []) await readThreads(Number(child), threads);
  }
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
