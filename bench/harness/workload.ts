import type { Framework } from "./entries.ts";
import type { Gateway } from "./gateways.ts";
import type { BenchRequest } from "./load.ts";
import type { Runtime } from "./server.ts";

export interface Contender {
  label: string;
  /** What serves it. */
  framework: Framework | Gateway;
  /** Its export in `apps/`. */
  app: string;
  /** The file in `apps/`. Default: the framework's. */
  module?: string;
}

/** Sends a request with a browser's headers. Any status but `status`, by default 200, is an error. */
export type Ask = (request: BenchRequest, status?: number) => Promise<Response>;

export interface Workload {
  name: string;
  title: string;
  runtimes: Runtime[];
  /** The others are compared with the first. */
  contenders: Contender[];
  /** The labels that get a line in the table of ratios. Default: all. */
  shown?: string[];
  /** Default: 32. */
  connections?: number;
  /** Whether the contenders need `apps/origin.ts` behind them. */
  origin?: boolean;
  /** Checks that a server gives the right answers, and returns the requests to load it with. */
  verify(ask: Ask, contender: Contender): Promise<BenchRequest[]>;
}

export const EDGE: Runtime[] = ["workerd", "deno", "bun"];

/** In `shown`, whichever other framework costs least on each runtime. */
export const CHEAPEST = "the cheapest peer";

export const FLOOR = "bare, same duties";

const LABELS = {
  "edge-rack": "edge-rack",
  bare: "bare",
  hono: "Hono",
  h3: "h3",
  elysia: "Elysia",
  nginx: "nginx",
  varnish: "Varnish",
};

/** edge-rack and the peers, each with its export named `app`. */
export function against(app: string, ...peers: Contender["framework"][]): Contender[] {
  return ["edge-rack" as const, ...peers].map((framework) => ({ label: LABELS[framework], framework, app }));
}

export const everyone = (app: string): Contender[] => against(app, "bare", "hono", "h3", "elysia");

/** A handler with no framework that asks of the runtime only what our guarantees need. We can't cost less than it. */
export const floor = (app: string): Contender => ({ label: FLOOR, framework: "bare", app });

export const tunedHono = (app: string): Contender => ({ label: "Hono, tuned", framework: "hono", app });
