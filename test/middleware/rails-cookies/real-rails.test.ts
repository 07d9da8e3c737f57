import { execFile, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { json, railsCookies } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { describe, expect, onTestFinished, test } from "vitest";
import { findProgram } from "../../support/programs.ts";

const RUBY = findProgram("ruby");
const HAS_RAILS = RUBY && spawnSync(RUBY, ["-e", 'gem "railties"']).status === 0;
const SECRET_KEY_BASE = "0123456789abcdef".repeat(8);
const LOGGED_IN = { id: String(2n ** 62n + 1n), name: "Zoë + <日本>" };

/** The cookies that Rails sets for a visitor who sends `COOKIE`. */
async function visitRails(settings) {
  const cwd = mkdtempSync(join(tmpdir(), "edge-rack-rails-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const env = { ...process.env, RAILS_ENV: "production", SECRET_KEY_BASE, COOKIE: "", ...settings };
  return (await promisify(execFile)(RUBY, [join(import.meta.dirname, "rails.rb")], { cwd, env })).stdout;
}

async function visitEdge(cookie) {
  const show = async ({ "rails.cookies": cookies }) =>
    json({ id: (await cookies.encrypted("_shop_session"))?.user_id, name: await cookies.signed("name") });
  const app = railsCookies(show, { secretKeyBase: SECRET_KEY_BASE });
  const { body, errors } = await new MockRequest(app).get("/", { headers: { cookie }, lint: true });
  return [JSON.parse(body), errors];
}

describe.skipIf(!HAS_RAILS)("with a real Rails app", { timeout: 120_000 }, () => {
  test("a login is read, with a 64-bit id and a signature in SHA-256", async () => {
    expect(await visitEdge(await visitRails({ SERIALIZER: "json", DIGEST: "SHA256" }))).toEqual([LOGGED_IN, ""]);
  });

  test("the cure that the log names for Marshal works, and keeps the visitor logged in", async () => {
    const COOKIE = await visitRails({ SERIALIZER: "marshal" });
    expect(await visitEdge(COOKIE)).toEqual([{}, expect.stringContaining("cookies_serializer = :hybrid")]);
    expect(await visitEdge(await visitRails({ SERIALIZER: "hybrid", COOKIE }))).toEqual([LOGGED_IN, ""]);
  });
});
