import type { D1Database, R2Bucket } from "@cloudflare/workers-types";
import { fromFetch } from "edge-rack";
import { CookieJar, MockRequest } from "edge-rack/mock";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createTestHarness } from "wrangler";
import type { Note } from "./notes.ts";

const secrets = { PASSWORD: "right", SESSION_SECRET: "s".repeat(32), JWT_SECRET: "j".repeat(32) };
const server = createTestHarness({ workers: [{ configPath: new URL("wrangler.toml", import.meta.url), secrets }] });
const worker = () => server.getWorker<{ DB: D1Database; FILES: R2Bucket }>();
const app = fromFetch((request) => fetch(request, { redirect: "manual" }));
let origin = "";
let visitors = 0;

beforeAll(async () => {
  origin = (await server.listen()).url.origin;
  await worker().applyD1Migrations("DB");
});
afterAll(() => server.close());

/** A visitor with cookies and an address of their own, who sends the token of the page that they are on. */
function visitor() {
  const headers = { "cf-connecting-ip": `192.0.2.${++visitors}` };
  const browser = new MockRequest(app, { jar: new CookieJar(), followRedirects: true, headers });
  const get = (path: string) => browser.get(origin + path);
  async function submit(path: string, fields: Record<string, string | File> = {}) {
    const token = /name="authenticity_token" value="(.*?)"/.exec((await get("/")).body)?.[1] ?? "";
    return browser.post(origin + path, { params: { authenticity_token: token, ...fields } });
  }
  return { headers, browser, get, submit };
}

async function logIn(user: string) {
  const own = visitor();
  await own.submit("/login", { user, password: "right" });
  const authorization = `Bearer ${(await own.submit("/token")).body}`;
  const api = new MockRequest(app, { headers: { ...own.headers, authorization } });
  const create = async (title: string) => (await api.post(`${origin}/api/notes`, { json: { title } })).json() as Note;
  return { ...own, api, create };
}

test("the pages need a login, and the API a token", async () => {
  const { get, submit } = visitor();
  expect((await submit("/login", { user: "ana", password: "wrong" })).status).toBe(403);
  expect((await get("/")).body).toContain("Log in");
  expect((await get("/api/notes")).json()).toMatchObject({ status: 401, requestId: expect.any(String) });
});

test("a form without its token is refused", async () => {
  const { browser } = await logIn("ben");
  expect((await browser.post(`${origin}/notes`, { params: { title: "Forged" } })).status).toBe(403);
});

test("a bad note gets a 422 that names the field", async () => {
  const { create } = await logIn("cy");
  expect(await create(" ")).toMatchObject({ status: 422, issues: [{ path: ["title"] }] });
});

test("a note and its file belong to their owner", async () => {
  const [owner, other] = [await logIn("dee"), await logIn("eli")];
  const { id } = await owner.create("Mine");
  await owner.api.put(`${origin}/api/notes/${id}/file/page.html`, { body: "<script></script>" });
  const { body, headers } = await owner.get(`/notes/${id}/file`);
  expect([body, headers["content-disposition"]]).toEqual(["<script></script>", 'attachment; filename="page.html"']);

  const note = { id, title: "Mine", text: "", file: "page.html" };
  expect((await owner.api.get(`${origin}/api/notes`)).json()).toEqual([note]);
  expect((await owner.api.get(`${origin}/api/notes/${id}`)).json()).toEqual(note);

  expect((await other.api.get(`${origin}/api/notes`)).json()).toEqual([]);
  expect((await other.get(`/notes/${id}/file`)).status).toBe(404);
  expect((await other.api.put(`${origin}/api/notes/${id}/file/x`, { body: "x" })).status).toBe(404);
  expect((await other.api.delete(`${origin}/api/notes/${id}`)).status).toBe(404);
  expect((await owner.get(`/notes/${id}/file`)).body).toBe(body);
});

test("the 31st guess at the password in a minute is refused", async () => {
  const { submit } = visitor();
  const statuses: number[] = [];
  while (statuses.length < 31) statuses.push((await submit("/login", { user: "fay", password: "guess" })).status);
  expect(statuses.slice(-2)).toEqual([403, 429]);
});

test("the nightly job erases only the notes that were deleted a month ago, with their files", async () => {
  const { api, create } = await logIn("gus");
  const [old, recent] = [await create("Old"), await create("Recent")];
  for (const { id } of [old, recent]) {
    await api.put(`${origin}/api/notes/${id}/file/a.txt`, { body: "a" });
    await api.delete(`${origin}/api/notes/${id}`);
  }
  expect(await worker().scheduled({ cron: "0 3 * * *" })).toMatchObject({ outcome: "ok" });
  const { DB, FILES } = await worker().getEnv();
  await DB.prepare("UPDATE notes SET deleted = datetime('now', '-31 days') WHERE id = ?").bind(old.id).run();
  await worker().scheduled({ cron: "0 3 * * *" });

  expect((await DB.prepare("SELECT title FROM notes WHERE owner = 'gus'").all()).results).toEqual([
    { title: "Recent" },
  ]);
  expect(await FILES.head(`notes/${old.id}/file`)).toBeNull();
  expect(await FILES.head(`notes/${recent.id}/file`)).not.toBeNull();
});
