import type { Workload } from "./harness/workload.ts";
import { BODIES } from "./workloads/bodies.ts";
import { GATEWAY } from "./workloads/gateway.ts";
import { ROUTING } from "./workloads/routing.ts";
import { STACKS } from "./workloads/stacks.ts";

export const WORKLOADS: Workload[] = [...STACKS, ...ROUTING, ...BODIES, ...GATEWAY];
