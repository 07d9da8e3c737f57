// Follows each page of docs/guides/ from an empty folder, with the packed package, as its reader does.

import { execFile } from "node:child_process";
import { globSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { packPackage, userEnvironment } from "./support/package.ts";
import { freePort, ROOT, startProgram } from "./support/programs.ts";

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
let scratch = "";
let tarball = "";

beforeAll(async () => {
  scratch = await realpath(await mkdtemp(join(tmpdir(), "edge-rack-guides-")));
  tarball = await packPackage(scratch);
}, 240_000);
afterAll(() => rm(scratch, { recursive: true, force: true }));

const env = userEnvironment({
  PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
});

/** A guide with free ports and the tested versions of packages, and with nothing that needs an account. */
async function runnable(text) {
  const [port, originPort, inspectorPort] = [await freePort(), await freePort(), await freePort()];
  return text
    .replace(/\b(9292|8787|3000)\b/g, (found) => (found === "3000" ? originPort : port))
    .replace(/^npm start/m, `$& -- --port ${port}`)
    .replace(/^npx wrangler dev/m, `$& --port ${port} --inspector-port ${inspectorPort}`)
    .replace(/(?<=^npm install .*)\b(hono|wrangler|zod)$/gm, (name) => `${name}@${devDependencies[name]}`)
    .replace(/^npm run deploy/m, "$& -- --dry-run")
    .replace(/^npx wrangler deploy/m, "$& --dry-run")
    .replace(/^.* secret put .*\n/gm, "")
    .replace(/\/path\/to\/edge-rack-[\d.]+\.tgz/g, tarball);
}

async function shell(script, cwd) {
  const run = promisify(execFile)("bash", ["-e", "-o", "pipefail", "-c", script], { cwd, env });
  return (await run.catch((error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)))).stdout;
}

async function leaveRunning(command, cwd) {
  // A group of its own, so that the server ends with the shell.
  const server = await startProgram("bash", ["-c", command], {
    cwd,
    env,
    ready: /listening|ready on/i,
    detached: true,
  });
  onTestFinished(async () => {
    process.kill(-server.child.pid, "SIGKILL");
    await server.exited;
  });
}

/** Runs the lines that start with `$`, and expects the others as their output. `…` stands for any text. */
async function expectTranscript(transcript, cwd) {
  const lines = transcript.trim().split("\n");
  const commands = lines.filter((line) => line.startsWith("$ ")).map((line) => `${line.slice(2)}; echo`);
  const expected = lines
    .filter((line) => !line.startsWith("$ "))
    .map((line) => expect.stringMatching(`^${line.split("…").map(RegExp.escape).join(".*")}$`));
  expect((await shell(commands.join("\n"), cwd)).split("\n").filter(Boolean)).toEqual(expected);
}

// test/docs.test.ts compiles the samples.
test.each(globSync("docs/guides/*.md", { cwd: ROOT }))("%s works word for word", { timeout: 400_000 }, async (page) => {
  const text = await runnable(readFileSync(join(ROOT, page), "utf8"));
  let cwd = join(scratch, basename(page, ".md"));
  await mkdir(cwd);
  let printed = "";
  for (const [, language, code] of text.matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)) {
    if (language === "console") await expectTranscript(code, cwd);
    else if (language !== "sh") await writeFile(join(cwd, /^(?:\/\/|#) (\S+)\n/.exec(code)[1]), code);
    else if (code.includes("# leave it running")) await leaveRunning(code, cwd);
    else {
      printed = await shell(`${code}pwd`, cwd);
      cwd = printed.trim().split("\n").at(-1);
    }
  }
  expect(printed, "a guide ends with a Worker that can be deployed").toContain("Total Upload");
});
