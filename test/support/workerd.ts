import { readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { clientFor } from "./client.ts";
import { startProgram } from "./programs.ts";

const COMPATIBILITY_DATE = "2026-12-01";
const WORKERD = createRequire(import.meta.url)("workerd").default;

/** Serves a bundled Worker. Miniflare takes a second to load and start, so it is used only when `worker` asks for it. */
export function startWorker(script, options) {
  return options.worker ? startMiniflare(script, options) : startWorkerd(script, options);
}

/** workerd by itself, with text bindings. Its `fetch` reaches only this machine. */
async function startWorkerd(script, { vars = {} }) {
  const bindings = Object.entries(vars).map(
    ([name, text]) => `(name = "${name}", json = ${quoted(JSON.stringify(text))})`,
  );
  const config = join(dirname(script), "config.capnp");
  await writeFile(
    config,
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "${basename(script)}")],
          compatibilityDate = "${COMPATIBILITY_DATE}",
          bindings = [${bindings}])),
        (name = "internet", network = (allow = ["local"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")]);`,
  );
  const args = ["serve", config, "--verbose", "--control-fd=1"];
  const program = await startProgram(WORKERD, args, { ready: /"event":"listen".*"port":(\d+)/ });
  // The front door leads to a second copy of the Worker, which starts when it is first used.
  let copy = null;
  const throughCopy =
    (method) =>
    async (...request) => {
      copy ??= startMiniflare(script, { vars, worker: {} });
      return (await copy).frontDoor[method](...request);
    };
  return {
    url: `http://127.0.0.1:${program.match[1]}`,
    frontDoor: Object.fromEntries(["open", "request", "socket", "raw"].map((method) => [method, throughCopy(method)])),
    log: program.output,
    stop: () => Promise.all([program.stop(), copy?.then(({ stop }) => stop())]),
  };
}

function quoted(text) {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

async function startMiniflare(script, { vars, worker }) {
  const { convertV4MiniflareOptions, Miniflare } = await import("miniflare");
  let log = "";
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script: await readFile(script, "utf8"),
      compatibilityDate: COMPATIBILITY_DATE,
      host: "127.0.0.1",
      cf: false,
      // Miniflare's front door recompresses responses and rewrites URLs; this socket leads straight to the Worker.
      unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
      handleStructuredLogs: ({ message }) => (log += `${message}\n`),
      ...worker,
      bindings: { ...vars, ...worker.bindings },
    }),
  );
  const url = (await miniflare.unsafeGetDirectURL()).origin;
  /** `frontDoor` is a client that comes in as under `wrangler dev`: with `cf`, an address, and assets served first. */
  const frontDoor = clientFor((await miniflare.ready).origin);
  return { url, miniflare, frontDoor, log: () => log, stop: () => miniflare.dispose() };
}
