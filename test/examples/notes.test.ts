import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { SignJWT } from "jose";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CHROMIUM, useBrowser } from "../support/browser.ts";
import { findProgram, freePort, ROOT, startProgram } from "../support/programs.ts";

const run = promisify(execFile);
const newPage = useBrowser();
let folder = "";
let program = null;
let url = "";

beforeAll(async () => {
  // Inside the project, so that the generated client finds its packages.
  await mkdir(join(ROOT, ".cache"), { recursive: true });
  folder = await mkdtemp(join(ROOT, ".cache/notes-"));
  const port = await freePort();
  url = `http://127.0.0.1:${port}`;
  const flags = [`--port=${port}`, `--inspector-port=${await freePort()}`];
  program = await startProgram("npm", ["run", "start:notes", "--", ...flags], {
    cwd: ROOT,
    env: { ...process.env, NODE_ENV: undefined, NO_COLOR: "1" },
    ready: /Ready on/,
    // A group of its own, so that the shell and the server end with npm.
    detached: true,
  });
}, 120_000);

afterAll(async () => {
  if (program) process.kill(-program.child.pid, "SIGKILL");
  await rm(folder, { recursive: true });
});

/** The service keeps its notes between runs, so each test is someone new. */
const newcomer = () => `Zoë ${crypto.randomUUID()}`;

test.skipIf(!CHROMIUM)(
  "in Chromium, a visitor logs in, keeps a note with a file, and uses the API",
  async () => {
    const page = await newPage({ baseURL: url });
    const user = newcomer();
    const press = (name) =>
      Promise.all([page.waitForEvent("load"), page.getByRole("button", { name }).first().click()]);
    const logIn = async (password) => {
      await page.getByLabel("Name").fill(user);
      await page.getByLabel("Password").fill(password);
      await press("Log in");
    };
    await page.goto("/");
    await logIn("wrong");
    expect(await page.getByRole("alert").textContent()).toContain("wrong");
    await logIn("notes");

    const title = `<img src=x> & "café"`;
    const buffer = randomBytes(6 * 2 ** 20);
    await page.getByLabel("Title").fill(title);
    await page.getByLabel("File").setInputFiles({ name: "résumé 1.pdf", mimeType: "application/pdf", buffer });
    await press("Save");
    await page.getByLabel("Title").fill("No file");
    await press("Save");
    expect(await page.locator("h2").allTextContents()).toEqual(["No file", title]);
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("link").click()]);
    expect(download.suggestedFilename()).toBe("résumé 1.pdf");
    expect((await readFile(await download.path())).equals(buffer)).toBe(true);

    await page.getByLabel("Title").fill("   ");
    await press("Save");
    expect(await page.locator("li code").textContent()).toBe("title");
    await page.goto("/");
    await press("Delete");
    await press("API token");
    const headers = { authorization: `Bearer ${await page.textContent("pre")}` };
    expect(await (await fetch(`${url}/api/notes`, { headers })).json()).toMatchObject([
      { title, file: "résumé 1.pdf" },
    ]);

    await page.goto("/");
    await press("Log out");
    await page.goto("/");
    expect(page.url()).toBe(`${url}/login`);
    const logged = () => (program.output().match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
    const line = { user, route: "/notes/:id/delete", status: 303, requestId: expect.any(String) };
    await expect.poll(logged).toContainEqual(expect.objectContaining(line));
  },
  90_000,
);

const CLIENT = `
import createClient from "openapi-fetch";
import type { components, paths } from "./api.d.ts";

const [baseUrl, token] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { authorization: "Bearer " + token } });

const { data: made } = await client.POST("/notes", { body: { title: "Milk", text: "" } });
const note: components["schemas"]["Note"] = made!;
const { data: found } = await client.GET("/notes/{id}", { params: { path: { id: note.id } } });
const { data: all } = await client.GET("/notes");
// @ts-expect-error: a title is a string
const { response } = await client.POST("/notes", { body: { title: 7, text: "" } });
console.log(JSON.stringify([found?.title.toUpperCase(), all?.map(({ file }) => file), response.status]));

// @ts-expect-error: there is no such path
() => client.GET("/nothing");
// @ts-expect-error: the id is required
() => client.GET("/notes/{id}");
// @ts-expect-error: a note has no such field
() => found?.author;
`;

test("openapi-typescript and openapi-fetch make a typed client that calls the API", async () => {
  const document = await (await fetch(`${url}/api/openapi.json`)).json();
  await writeFile(join(folder, "openapi.json"), JSON.stringify(document));
  await writeFile(join(folder, "client.ts"), CLIENT);
  await writeFile(join(folder, "tsconfig.json"), JSON.stringify({ extends: "../../tsconfig.json", include: ["*.ts"] }));
  const generator = join(ROOT, "node_modules/openapi-types-tool/node_modules/.bin/openapi-typescript");
  await run(generator, ["openapi.json", "-o", "api.d.ts"], { cwd: folder });
  await run(findProgram("tsc"), ["-p", folder]).catch(({ stdout }) => expect.fail(stdout));

  const [, secret] = /^JWT_SECRET=(.*)/m.exec(await readFile(join(ROOT, "examples/notes/development.env"), "utf8"));
  const token = await new SignJWT({ sub: newcomer() }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(secret));
  const { stdout } = await run(process.execPath, ["client.ts", url + document.servers[0].url, token], { cwd: folder });
  expect(JSON.parse(stdout)).toEqual(["MILK", [null], 422]);
}, 90_000);
