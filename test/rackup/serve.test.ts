import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DEV_VARS, DEV_VARS_READ } from "./dev-vars.ts";
import { descendantsOf, LAUNCHERS, OLD_NODE, SERVERS, stillRunning, useProjects } from "./project.ts";
import { SHOP } from "./shop.ts";

vi.setConfig({ testTimeout: 120_000 });
const project = useProjects();

async function expectShop(server) {
  const home = await server.request("/");
  expect([home.status, home.body, home.headers["set-cookie"]]).toEqual([200, "héllo 1", ["a=1", "b=2"]]);
  expect(home.headers["content-type"]).toBe("text/plain; charset=utf-8");
  expect((await server.request("/", { headers: { "if-none-match": home.headers.etag } })).status).toBe(304);
  expect((await server.request("/", { method: "HEAD" })).headers["content-length"]).toBe("8");
  expect((await server.request("/admin/echo")).status).toBe(401);

  const headers = { authorization: `Basic ${btoa("ann:sesame")}`, host: "shop.test" };
  const echoed = await server.request("/admin/echo/a%20b?x=1", { method: "POST", headers, body: "日本" });
  expect(echoed.json()).toEqual({
    method: "POST",
    script: "/admin/echo",
    path: "/a%20b",
    query: "x=1",
    host: "shop.test",
    peer: "127.0.0.1",
    body: "日本",
  });

  const socket = new WebSocket(`${server.url.replace("http", "ws")}/chat`);
  await once(socket, "open");
  socket.send("hi");
  expect((await once(socket, "message"))[0].data).toBe("got hi");
  socket.close();
}

async function showsExceptions(server) {
  const { status, body } = await server.request("/broken", { headers: { accept: "text/html" } });
  expect(status).toBe(500);
  return body.includes("the till is empty");
}

/** A server that keeps the app's request to it waiting, so that a request is in flight for as long as a test likes. */
async function openGate() {
  const gate = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => gate.close().closeAllConnections());
  await once(gate, "listening");
  const { port } = gate.address();
  const config = `run(async () => text(await (await fetch("http://127.0.0.1:${port}/")).text()));`;
  return { port, config, reached: once(gate, "request").then(([, response]) => response) };
}

const H2C = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "" };
const WEBSOCKET = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": btoa("sixteen letters!"),
};
const PEER_AND_BODY =
  'run(async (env) => text(env.REMOTE_ADDR + " " + (await new Response(env["rack.input"]).text())));';

/** A client that reuses its connection for as long as the server lets it. */
function keptAlive({ url }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return async (headers, body?) => {
    const sent = request(url, { agent, headers, method: body ? "POST" : "GET" }).end(body);
    return text((await once(sent, "response"))[0]);
  };
}

async function expectDeclinedUpgrades(server) {
  const send = keptAlive(server);
  expect(await send(H2C, "posted")).toBe("127.0.0.1 posted");
  for (const upgrade of [H2C, WEBSOCKET]) {
    expect(await send(upgrade)).toBe("127.0.0.1 ");
    expect(await send({ "x-rackup-peer": "192.0.2.1" })).toBe("127.0.0.1 ");
  }
}

describe.each(SERVERS)("-s %s", (runtime) => {
  test("a request that follows a declined upgrade goes through the relay", async () => {
    await expectDeclinedUpgrades(await project({ "config.ru": PEER_AND_BODY }).serve(["-s", runtime]));
  });

  test("serves config.ts, with a log and the exception page in development", async () => {
    const server = await project(SHOP).serve(["-s", runtime]);
    expect(server.output()).toContain(`Serving config.ts on ${runtime} (development)`);
    await expectShop(server);
    expect(await showsExceptions(server)).toBe(true);
    await expect.poll(server.output).toMatch(/^127\.0\.0\.1 - ann .*"POST \/admin\/echo\/a%20b\?x=1 HTTP\/1\.1" 200/m);
    expect(server.output()).not.toContain("LintError");
  });

  test("gives the same answers from config.ru, with no exception page in deployment", async () => {
    const server = await project(SHOP).serve(["-s", runtime, "-E", "deployment", "config.ru"]);
    await expectShop(server);
    expect(await showsExceptions(server)).toBe(false);
  });

  test("runs the app on that runtime, and shows each edit on the very next request", async () => {
    const config = (tail) => `import { word } from "./lib/word.ts";
      run(() => text([navigator.userAgent, word, "${tail}"].join(" ")));`;
    const { serve, save } = project({ "config.ru": config("one"), "lib/word.ts": 'export const word = "red";' });
    const server = await serve(["-s", runtime]);
    const body = async () => (await server.request("/")).body;
    const agent = { node: "Node", deno: "Deno", bun: "Bun", workerd: "Cloudflare-Workers" }[runtime];
    expect(await body()).toMatch(new RegExp(`^${agent}.* red one$`));

    save("lib/word.ts", 'export const word = "tan";');
    expect(await body()).toMatch(/ tan one$/);

    save("lib/word.ts", "\nexport const word = = 1;");
    await expect.poll(server.output, { timeout: 60_000 }).toMatch(/word\.ts:2/);
    expect(await server.request("/")).toMatchObject({ status: 500, body: expect.stringMatching(/word\.ts:2/) });

    save("lib/word.ts", 'export const word = "sky";');
    save("config.ru", config("two"));
    expect(await body()).toMatch(/ sky two$/);
  });

  test("starts on a config that throws, and recovers at the next save", async () => {
    const { serve, save } = project({ "config.ts": 'throw new Error("no till"); export default () => {};' });
    const server = await serve(["-s", runtime]);
    expect(await server.request("/")).toMatchObject({ status: 500, body: expect.stringContaining("no till") });
    save("config.ts", 'export default () => [200, {}, ["mended"]];');
    expect((await server.request("/")).body).toBe("mended");
  });

  test.each([
    ["Ctrl-C", "development", (pid) => process.kill(-pid, "SIGINT")],
    ["SIGTERM", "deployment", (pid) => process.kill(pid, "SIGTERM")],
  ])("%s in %s lets a request finish, and leaves no process", async (_name, environment, signal) => {
    const gate = await openGate();
    const server = await project({ "config.ru": gate.config }).serve(["-s", runtime, "-E", environment]);
    const answer = server.request("/");
    const waiting = await gate.reached;
    const children = descendantsOf(server.child.pid);
    expect(children.length > 0).toBe(runtime !== "node" || environment === "development");

    signal(server.child.pid);
    await expect.poll(server.output).toContain("Stopping");
    waiting.end("finished");
    expect(await answer).toMatchObject({ status: 200, body: "finished" });
    expect(await server.exited).toEqual([0, null]);
    await expect.poll(() => stillRunning(children)).toEqual([]);
  });

  test("leaves no process when it is killed", async () => {
    const server = await project(SHOP).serve(["-s", runtime]);
    const children = descendantsOf(server.child.pid);
    expect(children).not.toEqual([]);
    await server.stop("SIGKILL");
    await expect.poll(() => stillRunning(children)).toEqual([]);
  });

  test.each(["development", "deployment"])("a busy port is a one-line error in %s", async (environment) => {
    const { port } = await openGate();
    expect(await project(SHOP).run(["-s", runtime, "-E", environment, "-p", `${port}`])).toEqual({
      status: 1,
      stdout: "",
      stderr: `rackup: port ${port} on 127.0.0.1 is already in use; stop what holds it, or pick another with -p\n`,
    });
  });
});

describe.each(["deno", "bun"])("run by %s itself", (runtime) => {
  test.each(["development", "deployment"])("serves in %s", async (environment) => {
    const server = await project(SHOP).serve(["-E", environment, "config.ru"], { on: LAUNCHERS[runtime] });
    expect(server.output()).toContain(`on ${runtime} (${environment})`);
    await expectShop(server);
  });

  test("a request that follows a declined upgrade goes through the relay", async () => {
    await expectDeclinedUpgrades(await project({ "config.ru": PEER_AND_BODY }).serve([], { on: LAUNCHERS[runtime] }));
  });

  test("reloads, and lets a request finish at a signal", async () => {
    const gate = await openGate();
    const { serve, save } = project({ "config.ru": "run(notFound());" });
    const server = await serve([], { on: LAUNCHERS[runtime] });
    save("config.ru", gate.config);
    const answer = server.request("/");
    const waiting = await gate.reached;
    server.child.kill("SIGTERM");
    await expect.poll(server.output).toContain("Stopping");
    waiting.end("finished");
    expect((await answer).body).toBe("finished");
    expect(await server.exited).toEqual([0, null]);
  });
});

describe("in development", () => {
  test("lint reports an app that breaks the protocol", async () => {
    const server = await project({ "config.ru": 'run(() => [200, { "X-Loud": "1" }, []]);' }).serve();
    expect(await server.request("/")).toMatchObject({ status: 500, body: expect.stringContaining("LintError") });
  });

  test("a client can't choose its address through the relay's header", async () => {
    const server = await project({
      "config.ru": "run((env) => json([env.REMOTE_ADDR, env.HTTP_X_RACKUP_PEER]));",
    }).serve();
    const answer = await server.request("/", { headers: { "x-rackup-peer": "192.0.2.1" } });
    expect(answer.json()).toEqual(["127.0.0.1", null]);
  });

  test("a stream arrives as it is written, and stops when the client leaves", async () => {
    const server = await project({
      "config.ru": `run(() => [200, {}, new ReadableStream({
        start: (stream) => stream.enqueue(new TextEncoder().encode("first")), cancel: () => console.log("cancelled") })]);`,
    }).serve();
    const answer = await server.open("/");
    expect(String((await once(answer, "data"))[0])).toBe("first");
    answer.destroy();
    await expect.poll(server.output).toContain("cancelled");
  });

  test("a body that fails halfway is a broken transfer", async () => {
    const server = await project({
      "config.ru": 'run(() => [200, {}, (async function* () { yield "half"; throw new Error("cut"); })()]);',
    }).serve();
    await expect(server.request("/")).rejects.toThrow();
  });

  test("an answer that comes before a large upload is read reaches the client", async () => {
    const server = await project({ "config.ru": 'run(() => text("too big", 413));' }).serve();
    const answer = await fetch(server.url, { method: "POST", body: new Uint8Array(8_000_000) });
    expect([answer.status, await answer.text()]).toEqual([413, "too big"]);
  });

  test("a missing import is picked up when it is written", async () => {
    const { serve, save } = project({ "config.ru": 'run(require("./later/app.cjs"));' });
    const server = await serve();
    expect((await server.request("/")).status).toBe(500);
    save("later/app.cjs", 'module.exports = () => [200, {}, ["here"]];');
    expect((await server.request("/")).body).toBe("here");
  });

  test("an import with an apostrophe in its name reloads", async () => {
    const { serve, save } = project({
      "config.ru": `import word from "./l'été.js"; run(() => text(word));`,
      "l'été.js": 'export default "warm";',
    });
    const server = await serve();
    save("l'été.js", 'export default "hot";');
    expect((await server.request("/")).body).toBe("hot");
  });

  test("a request that offers h2c finishes at a signal", async () => {
    const gate = await openGate();
    const server = await project({ "config.ru": gate.config }).serve();
    const answer = keptAlive(server)(H2C);
    const waiting = await gate.reached;
    server.child.kill("SIGTERM");
    await expect.poll(server.output).toContain("Stopping");
    waiting.end("finished");
    expect([await answer, await server.exited]).toEqual(["finished", [0, null]]);
  });

  test("a file that the config does not import reloads nothing", async () => {
    const { serve, save } = project({ "config.ru": "let count = 0; run(() => json(++count));" });
    const server = await serve();
    await server.request("/");
    save("notes.js", "");
    expect((await server.request("/")).json()).toBe(2);
  });
});

test("NODE_ENV=production shows no exception page, even with -E development", async () => {
  const server = await project(SHOP).serve(["-E", "development"], { vars: { NODE_ENV: "production" } });
  expect(await showsExceptions(server)).toBe(false);
});

test("-o picks the address, and -E reaches the app as RACK_ENV", async () => {
  const { serve } = project({ "config.ru": "run(() => text(process.env.RACK_ENV));" });
  const server = await serve(["-o", "localhost", "-E", "staging"]);
  expect(server.url).toMatch(/^http:\/\/localhost:/);
  expect(await (await fetch(server.url)).text()).toBe("staging");
});

test.runIf(SERVERS.includes("workerd"))("-s workerd gives the app the bindings of wrangler.toml", async () => {
  const server = await project({
    "config.ru": 'run((env) => text(env["fetch.bindings"].MOTTO));',
    "wrangler.toml": 'name = "shop"\ncompatibility_date = "2026-12-01"\n[vars]\nMOTTO = "fresh"',
  }).serve(["-s", "workerd"]);
  expect((await server.request("/")).body).toBe("fresh");
});

test.runIf(SERVERS.includes("workerd"))("-s workerd reads .dev.vars with no wrangler.toml, as we do", async () => {
  const { serve, save } = project({ "config.ru": 'run((env) => json(env["fetch.bindings"]));', ".dev.vars": DEV_VARS });
  const server = await serve(["-s", "workerd"]);
  expect((await server.request("/")).json()).toEqual(DEV_VARS_READ);
  save(".dev.vars", Buffer.from("\ufeffWORD=thé", "utf16le"));
  expect((await server.request("/")).json()).toEqual({ WORD: "thé" });
});

describe.skipIf(!OLD_NODE)("on Node 20", () => {
  test.each(["config.ts", "config.ru"])("%s loads TypeScript with wrangler's esbuild", async (config) => {
    const server = await project(SHOP).serve([config], { on: [OLD_NODE] });
    await expectShop(server);
    expect((await server.request("/broken")).body).toMatch(/shop\.ts:8:/);
  });

  test("without esbuild, config.ts gets the cure", async () => {
    const { status, stderr } = await project(SHOP).run(["-p", "0"], { on: [OLD_NODE], vars: { PATH: "" } });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^rackup: Node 20.*npm install --save-dev esbuild.*\n$/),
    ]);
  });
});
