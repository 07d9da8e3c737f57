import { setTimeout as sleep } from "node:timers/promises";
import { startRedis } from "../../test/support/redis.ts";
import { entryFor } from "../harness/entries.ts";
import { type Runtime, type Server, startServer } from "../harness/server.ts";
import { Client } from "./client.ts";
import type { Accounts } from "./ledger.ts";
import { type Measure, memoryFaults, quarters, residentBytes } from "./memory.ts";
import { startOrigins } from "./origins.ts";
import { DECK, logIn, SCENARIOS } from "./scenarios.ts";

export interface SoakOptions {
  requests: number;
  seed: number;
  /** Default: 32, each with 8 visitors. */
  clients?: number;
  /** Runs just the scenarios whose names match. */
  only?: RegExp;
  /** How long the server has, once the clients are gone, to end what it began. Default: 15. */
  settleSeconds?: number;
  /** The module that exports `soaked()`, from `bench/apps` and without its extension. */
  module?: string;
}

export interface Report {
  requests: number;
  seconds: number;
  begun: Accounts["begun"];
  /** Bytes, in each quarter of the run. */
  memory: Record<Measure, number[]>;
  faults: string[];
  /** Faults of memory, kept apart: a run too short to warm the runtime up may have these and be sound. */
  growth: string[];
}

const SAMPLES = 40;
const MAX_FAULTS = 20;
const PATIENCE_SECONDS = 30;
/** Node may double its young generation at any time, up to 128 MB, and a late step would read as a leak. */
const SMALL_NURSERY = { NODE_OPTIONS: "--max-semi-space-size=16" };

/** Source that makes the shared store. A busy machine must not be taken for a store that is down. */
const DURABLE_OBJECTS = `import { durableObjectStore } from "edge-rack/cloudflare";
  export { RackStore } from "edge-rack/cloudflare";
  const store = durableObjectStore("STORE", { timeoutSeconds: ${PATIENCE_SECONDS} });`;
const REDIS = `import { redisStore } from "edge-rack/redis"; import { createClient } from "redis";
  const client = await createClient({ url: process.env.REDIS_URL }).connect();
  const store = redisStore(client, { timeoutSeconds: ${PATIENCE_SECONDS} });`;

/** Starts a server, its store and its origins, sends it the mix, and says what went wrong. */
export async function soak(runtime: Runtime, options: SoakOptions): Promise<Report> {
  const origins = await startOrigins();
  try {
    if (runtime === "workerd") return await soakWith(runtime, DURABLE_OBJECTS, origins.vars, options);
    const redis = await startRedis();
    return await soakWith(runtime, REDIS, { ...origins.vars, REDIS_URL: redis.url }, options).finally(redis.stop);
  } finally {
    origins.stop();
  }
}

async function soakWith(runtime: Runtime, store: string, vars: object, options: SoakOptions): Promise<Report> {
  const source = store + entryFor(runtime, "edge-rack", "soaked", options.module ?? "../soak/app", "store");
  const server = await startServer(runtime, source, {
    ...vars,
    SESSION_SECRET: crypto.randomUUID(),
    ...(runtime === "node" && SMALL_NURSERY),
  });
  const clients = Array.from(
    { length: options.clients ?? 32 },
    (_, index) => new Client(server.url, index, options.seed),
  );
  try {
    return await drive(server, clients, options);
  } finally {
    for (const client of clients) client.close();
    await server.stop();
  }
}

async function drive(server: Server, clients: Client[], options: SoakOptions): Promise<Report> {
  const { requests, only = /^/, settleSeconds = 15 } = options;
  const started = performance.now();
  const faults: string[] = [];
  const samples: Record<Measure, number[]> = { resident: [], heap: [] };
  const sent = () => clients.reduce((sum, client) => sum + client.sent, 0);
  const deck = DECK.filter(([name]) => only.test(name));
  // Dealt first, so that even a short run has every scenario.
  const opening = SCENARIOS.filter(([name]) => only.test(name));
  let sampled = 0;

  async function sample(): Promise<void> {
    const { heap } = await accountsOf(server);
    if (heap !== undefined) samples.heap.push(heap);
    samples.resident.push(await residentBytes(server.pid));
  }

  async function work(client: Client, number: number): Promise<void> {
    const attempt = (name: string, step: Promise<unknown>) =>
      inTime(step).catch((error) => faults.push(`${name}: ${error.message} (${client.last})`));
    const hand = opening.filter((_, index) => index % clients.length === number);
    for (const visitor of client.visitors) await attempt("logIn", logIn(client, visitor));
    while ((hand.length > 0 || client.sent < requests / clients.length) && faults.length < MAX_FAULTS) {
      const [name, scenario] = hand.pop() ?? client.random.pick(deck);
      await attempt(name, scenario(client, client.random.pick(client.visitors), client.id()));
      if (sent() < ((sampled + 1) * requests) / SAMPLES) continue;
      sampled++;
      await attempt("sample", sample());
    }
  }

  await Promise.all(clients.map(work));
  const seconds = (performance.now() - started) / 1000;
  const accounts = await settled(server, settleSeconds).catch(() => undefined);
  if (accounts) faults.push(...accounts.faults, ...accounts.open.map((label) => `never ended: ${label}`));
  else faults.unshift(`the server crashed or hangs: ${server.log()}`);
  const memory = { resident: quarters(samples.resident), heap: quarters(samples.heap) };
  const growth = [...memoryFaults("resident", memory.resident), ...memoryFaults("heap", memory.heap)];
  return { requests: sent(), seconds, begun: accounts?.begun ?? {}, memory, faults, growth };
}

function inTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no end after ${PATIENCE_SECONDS} s`)), PATIENCE_SECONDS * 1000);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

async function accountsOf(server: Server): Promise<Accounts> {
  return (await inTime(fetch(`${server.url}/ledger`, { headers: { connection: "close" } }))).json();
}

async function settled(server: Server, seconds: number): Promise<Accounts> {
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    await sleep(200);
    const accounts = await accountsOf(server);
    if (accounts.open.length === 0 || performance.now() > deadline) return accounts;
  }
}
