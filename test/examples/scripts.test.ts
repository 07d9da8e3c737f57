import { execFileSync } from "node:child_process";
import { beforeAll, expect, test } from "vitest";
import { freePort, ROOT, startProgram } from "../support/programs.ts";

// Deno and Node import the built package. It is built once here, and not by each script.
beforeAll(() => void execFileSync("npm", ["run", "build"], { cwd: ROOT }), 120_000);

test.for(["start", "start:deno", "start:bun", "start:node", "start:hono"])(
  "npm run %s serves the example with no set-up",
  { timeout: 120_000 },
  async (script, { onTestFinished }) => {
    const port = await freePort();
    const flags = script === "start" ? ["--", `--port=${port}`, `--inspector-port=${await freePort()}`] : [];
    const program = await startProgram("npm", ["run", "--ignore-scripts", script, ...flags], {
      cwd: ROOT,
      env: { ...process.env, NODE_ENV: undefined, NO_COLOR: "1", PORT: String(port) },
      ready: /(?:Listening|Ready) on/,
      // A group of its own, so that the shell and the server end with npm.
      detached: true,
    });
    onTestFinished(() => void process.kill(-program.child.pid, "SIGKILL"));
    const response = await fetch(`http://127.0.0.1:${port}/account`);
    expect(await response.text()).toContain("Log in");
    expect(response.headers.getSetCookie()).toHaveLength(1);
  },
);

test("npm run start:gateway caches an origin of its own", { timeout: 120_000 }, async ({ onTestFinished }) => {
  const { child, match } = await startProgram("npm", ["run", "--ignore-scripts", "start:gateway"], {
    cwd: ROOT,
    env: { ...process.env, PORT: "0" },
    ready: /Listening on (\S+),[\s\S]*"authorization: (.+)"/,
    detached: true,
  });
  onTestFinished(() => void process.kill(-child.pid, "SIGKILL"));
  const [, url, authorization] = match;
  const text = async (path, init) => (await fetch(url + path, init)).text();

  for (const path of ["/news", "/news?utm_source=mail"]) expect(await text(path)).toContain("Times rendered: 1.");
  expect(await text("/news", { method: "POST" })).toBe("Stories: 2. Times rendered: 2.\n");
  expect((await fetch(`${url}/purge/news`, { method: "POST" })).status).toBe(401);
  await text("/purge/news", { method: "POST", headers: { authorization } });
  expect(await text("/news")).toContain("Times rendered: 3.");
  expect(await text("/account")).not.toBe(await text("/account"));
});
