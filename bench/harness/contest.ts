import assert from "node:assert/strict";
import { join } from "node:path";
import { entryFor } from "./entries.ts";
import { startGateway } from "./gateways.ts";
import { type BenchRequest, BROWSER_HEADERS, measure, prepareLoad, type Sample } from "./load.ts";
import { type Runtime, type Server, startServer } from "./server.ts";
import type { Contender, Workload } from "./workload.ts";

export interface Plan {
  rounds: number;
  seconds: number;
  warmUpSeconds: number;
  /** A scratch folder, which holds the static files in `public`. */
  folder: string;
}

/** One workload on one runtime: each contender's samples, by its label. */
export interface Result {
  workload: Workload;
  runtime: Runtime;
  samples: Map<string, Sample[]>;
}

async function ask(server: Server, { path = "/", headers, body }: BenchRequest, status = 200): Promise<Response> {
  const method = body ? "POST" : "GET";
  const response = await fetch(server.url + path, { method, headers: { ...BROWSER_HEADERS, ...headers }, body });
  assert.equal(response.status, status);
  return response;
}

function start({ framework, app, module }: Contender, runtime: Runtime, vars: Record<string, string>): Promise<Server> {
  if (framework === "nginx" || framework === "varnish") return startGateway(framework, String(vars.UPSTREAM));
  return startServer(runtime, entryFor(runtime, framework, app, module), vars);
}

/** Starts every contender, checks its answers, and then loads them in turn, so that drift falls on all alike. */
export async function contest(workload: Workload, runtime: Runtime, plan: Plan): Promise<Result> {
  const { title, connections = 32 } = workload;
  const entrants: { label: string; server: Server; folder: string; samples: Sample[] }[] = [];
  // It shares the second core with wrk.
  const origin = workload.origin
    ? await startServer("bun", entryFor("bun", "bare", "origin", "origin"), {}, 1)
    : undefined;
  const vars = { PUBLIC: join(plan.folder, "public"), ...(origin && { UPSTREAM: origin.url }) };
  try {
    for (const contender of workload.contenders) {
      const { label, framework } = contender;
      if (framework === "elysia" && runtime !== "bun") continue;
      const server = await start(contender, runtime, vars);
      const folder = join(plan.folder, `${workload.name}-${runtime}-${entrants.length}`);
      entrants.push({ label, server, folder, samples: [] });
      const requests = await workload
        .verify((request, status) => ask(server, request, status), contender)
        .catch((cause) => Promise.reject(new Error(`${label} on ${runtime} answers "${title}" wrongly`, { cause })));
      if (plan.rounds === 0) continue;
      await prepareLoad(folder, server, requests);
      if (plan.warmUpSeconds > 0) await measure(folder, server, connections, plan.warmUpSeconds);
    }
    for (let round = 0; round < plan.rounds; round++) {
      for (const { server, folder, samples } of round % 2 ? entrants.toReversed() : entrants) {
        samples.push(await measure(folder, server, connections, plan.seconds));
      }
    }
    return { workload, runtime, samples: new Map(entrants.map(({ label, samples }) => [label, samples])) };
  } finally {
    for (const { server } of entrants) await server.stop();
    await origin?.stop();
  }
}
