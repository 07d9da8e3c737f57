// The same small shop in Express and in Sinatra, each with its framework's own caching headers and 304s.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import express from "express";
import { afterAll, describe, expect, test } from "vitest";
import { onEveryHost } from "../../support/hosts.ts";
import { findProgram, startProgram } from "../../support/programs.ts";
import { times } from "./origin.ts";

const SCRIPT = join(import.meta.dirname, "sinatra.rb");
const RUBY = findProgram("ruby");
// Debian's ruby-sinatra has no program of its own to look for.
const hasSinatra =
  RUBY && (process.env.CI || spawnSync(RUBY, ["-e", 'require "sinatra/base"; require "webrick"']).status === 0);

async function startExpress() {
  let [price, renders] = ["10", 0];
  const app = express()
    .get("/product", (_, response) =>
      response.set("cache-control", "public, max-age=600").send(`price ${price}, render ${++renders}`),
    )
    .post("/product", express.urlencoded(), (request, response) => {
      price = request.body.price;
      response.redirect(303, "/product");
    })
    .get("/checked", (_, response) => response.set("cache-control", "public, no-cache").send("render 1"))
    .get("/account", (request, response) => {
      const user = request.get("x-user");
      response.cookie("user", user).set("cache-control", "max-age=600").send(`hello ${user}`);
    })
    .get("/file", (_, response) => response.sendFile(SCRIPT, { maxAge: "1h", dotfiles: "allow" }));
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  return { port: server.address().port, stop: () => server.close().closeAllConnections() };
}

async function startSinatra() {
  const { match, stop } = await startProgram(RUBY, [SCRIPT], { ready: /port=(\d+)\n/ });
  return { port: match[1], stop };
}

function inFrontOf(start) {
  const origins = new Map();
  afterAll(() => Promise.all([...origins.values()].map((origin) => origin.stop())));

  function shop(host) {
    const body = async (path, headers) => (await host.request(path, { headers })).body;

    test("a page is rendered once for many visitors, and again after a form changes it", async () => {
      expect(await times(6, () => body("/product"))).toEqual(Array(6).fill("price 10, render 1"));
      const headers = { "content-type": "application/x-www-form-urlencoded" };
      const changed = await host.request("/product", { method: "POST", headers, body: "price=12" });
      expect(new URL(changed.headers.location, host.url).href).toBe(`${host.url}/product`);
      expect(await body("/product")).toBe("price 12, render 2");
    });

    test("the framework's 304 confirms a stored page", async () => {
      await body("/checked");
      const again = await host.request("/checked");
      expect([again.body, again.headers["content-type"]]).toEqual(["render 1", expect.stringContaining("text/html")]);
      expect(again.headers["cache-status"]).toContain("fwd-status=304");
      expect((await host.request("/checked", { headers: { "if-none-match": again.headers.etag } })).status).toBe(304);
    });

    test("a page that sets a cookie is each visitor's own, though it has a lifetime", async () => {
      const responses = await times(4, (user) => host.request("/account", { headers: { "x-user": user } }));
      expect(responses.map((response) => response.body)).toEqual([0, 1, 2, 3].map((user) => `hello ${user}`));
      expect(new Set(responses.map(({ headers }) => headers["set-cookie"][0])).size).toBe(4);
    });

    test("a file and its ranges are served after the origin has died", async () => {
      const content = readFileSync(SCRIPT, "utf8");
      expect(await body("/file", { range: "bytes=0-6" })).toBe("require");
      expect(await body("/file")).toBe(content);
      await origins.get(host.name).stop();
      expect([await body("/file"), await body("/file", { range: "bytes=0-6" })]).toEqual([content, "require"]);
      expect((await host.request("/account")).status).toBe(502);
    });
  }

  onEveryHost(import.meta.url, shop, async (name) => {
    origins.set(name, await start());
    return { vars: { ORIGIN: `http://127.0.0.1:${origins.get(name).port}` } };
  });
}

describe("in front of Express", () => inFrontOf(startExpress));
describe.skipIf(!hasSinatra)("in front of Sinatra", () => inFrontOf(startSinatra));
