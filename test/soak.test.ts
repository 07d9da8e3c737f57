import { describe, expect, test, vi } from "vitest";
import { soak } from "../bench/soak/run.ts";
import { RUNTIMES } from "./support/hosts.ts";
import { findProgram } from "./support/programs.ts";

describe.skipIf(!findProgram("taskset") || !findProgram("redis-server"))("the soak", { timeout: 120_000 }, () => {
  // Memory is judged only by the full run: in this one, a runtime is still warming up.
  test.each(RUNTIMES)("finds no fault on %s", async (runtime) => {
    const { faults, requests, begun } = await soak(runtime, { requests: 1500, seed: 1, clients: 16 });
    expect(faults).toEqual([]);
    expect(requests).toBeGreaterThanOrEqual(1500);
    expect(Object.keys(begun).sort()).toEqual(["body", "producer", "request", "socket"]);
  });

  test.for([
    ["crash", /the server crashed/],
    ["rejection", /unhandled rejection: .*nobody listens/],
    ["log", /logged: a surprise/],
    ["unclosed", /never ended: body/],
    ["closedTwice", /ended twice: body/],
    ["swappedAnswer", /wrong answer: c\dr\d+/],
    ["swappedSession", /session: wrong answer: c(\d)r\d+ v(?!\1)/],
    ["lostWrite", /storedSession: .*deep-equal/s],
    ["status", /status 202, not 200/],
    ["leak", /resident memory still rises.*heap memory still rises/s],
  ])("notices a planted fault: %s", async ([plant, finding], { onTestFinished }) => {
    vi.stubEnv("SOAK_PLANT", plant);
    onTestFinished(() => vi.unstubAllEnvs());
    const only = { swappedSession: /^session/, lostWrite: /^storedSession/ }[plant] ?? /^body$/;
    const size = { requests: plant === "leak" ? 600 : 100, clients: 2, settleSeconds: 0 };
    const { faults, growth } = await soak("node", { ...size, seed: 1, only, module: "../../test/soak.app" });
    expect([...faults, ...growth].join("\n")).toMatch(finding);
  });
});
