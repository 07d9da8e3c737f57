import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { BODIES, LIVE_BODIES } from "./bodies.ts";
import type { Answer, Ask, Client, Visitor } from "./client.ts";
import { contentFor, LIMITS, MESSAGE_BYTES, RATE } from "./content.ts";
import { cached, leavesCache, neverShared, originFails } from "./origins.ts";

/** What one client does next, and what it must see. `as` is a visitor who is logged in. */
type Scenario = (client: Client, as: Visitor, id: string) => Promise<unknown>;

const FORM = { "content-type": "application/x-www-form-urlencoded" };
const MULTIPART = { "content-type": "multipart/form-data; boundary=soak" };
const JSON_TYPE = { "content-type": "application/json" };
const SITE_LIMIT = 8 * 2 ** 20;

function expect(answer: Answer, status: number, text?: string | RegExp): void {
  const seen = answer.text?.slice(0, 120) ?? "a broken transfer";
  if (answer.status !== status) throw new Error(`status ${answer.status}, not ${status}: ${seen}`);
  const right = typeof text === "string" ? answer.text === text : (text ?? /^/).test(answer.text ?? "");
  if (!right || answer.text === undefined) throw new Error(`wrong answer: ${seen}`);
}

const part = (content: string, extra = '; filename="a.txt"') =>
  `--soak\r\ncontent-disposition: form-data; name="data"${extra}\r\n\r\n${content}\r\n`;
const multipart = (parts: string): Ask => ({ headers: MULTIPART, body: `${parts}--soak--\r\n` });
const anyCoding = ({ random }: Client) => ({ "accept-encoding": random.pick(["identity", "gzip", "gzip", "br"]) });
const anyKind = ({ random }: Client, bodies: object = BODIES) => random.pick(Object.keys(bodies));
const anySize = ({ random }: Client) => random.between(1, random.pick([100, 100, 3000, 3000, 40_000]));

function anyUpload(client: Client, id: string, size: number): Ask {
  const content = contentFor(id, size);
  const query = { id, size };
  return client.random.pick<() => Ask>([
    () => ({ query: { ...query, as: "bytes" }, headers: { "content-type": "text/plain" }, body: content }),
    () => ({ query, headers: FORM, body: `data=${content}` }),
    () => ({ query, ...multipart(part(content)) }),
  ])();
}

/** Through the example's own form. */
export async function logIn(client: Client, as: Visitor): Promise<void> {
  const fetchToken = async () => (as.token = (await client.ask("/soak/token", { as })).text);
  await fetchToken();
  const headers = { ...FORM, ...client.newAddress() };
  expect(await client.ask("/account/login", { as, headers, body: `user=${as.name}&password=rack` }), 303);
  await fetchToken();
}

const PAGES: [string, number, RegExp][] = [
  ["/", 200, /<h1>/],
  ["/about", 200, /About/],
  ["/assets/site.css", 200, /body/],
  ["/demo/squares", 200, /"square":39601/],
  ["/demo/files/", 200, /hello\.txt/],
  ["/demo/composition/greeting", 200, /^Hello from a file/],
  ["/demo/auth/basic", 401, /Unauthorized/],
  ["/demo/errors/missing", 404, /Not Found/],
  ["/nowhere", 404, /Not Found/i],
];

const EXCESSES: [status: number, cause: RegExp, path: string, ask: Ask][] = [
  [413, /bodyBytes/, "upload?as=bytes", { body: "x".repeat(LIMITS.bodyBytes + 1) }],
  [413, /bodyBytes/, "upload", multipart(part("x".repeat(LIMITS.bodyBytes + 1), ""))],
  [413, /bufferedBytes/, "upload", multipart(part("x".repeat(LIMITS.bufferedBytes + 1)))],
  [413, /partHeaderBytes/, "upload", multipart(part("x", `; filename="${"x".repeat(66_000)}"`))],
  [400, /files/, "upload", multipart(part("x").repeat(LIMITS.files + 1))],
  [400, /parts/, "upload", multipart(part("x", "").repeat(LIMITS.parts + 1))],
  [400, /multipart/, "upload", { headers: MULTIPART, body: part("never closed") }],
  [400, /params/, "upload", { headers: FORM, body: "a[]=1&".repeat(LIMITS.params + 1) }],
  [400, /params/, `who?${"a[]=1&".repeat(LIMITS.params + 1)}`, {}],
  [400, /depth/, `who?a${"[a]".repeat(33)}=1`, {}],
  [400, /depth/, "json", { headers: JSON_TYPE, body: "[".repeat(34) + "]".repeat(34) }],
  [400, /JSON/, "json", { headers: JSON_TYPE, body: "{" }],
  [403, /CSRF/, "upload", { headers: { "x-csrf-token": "stale" }, body: "x" }],
];

const page: Scenario = async (client) => {
  const [path, status, text] = client.random.pick(PAGES);
  expect(await client.ask(path, { headers: anyCoding(client) }), status, text);
};

const body: Scenario = async (client, _as, id) => {
  const query = { id, kind: anyKind(client), size: anySize(client), length: client.random.pick(["", "yes"]) };
  expect(await client.ask("/soak/body", { query, headers: anyCoding(client) }), 200, contentFor(id, query.size));
};

const discardedBody: Scenario = async (client, _as, id) => {
  const query = { id, kind: anyKind(client), size: 2000 };
  const [status, ask] = client.random.pick<[number, Ask]>([
    [200, { method: "HEAD", headers: anyCoding(client) }],
    [304, { headers: { "if-none-match": `"${id}"` } }],
    [204, { query: { ...query, status: 204 } }],
  ]);
  expect(await client.ask("/soak/body", { query, ...ask }), status, "");
};

const session: Scenario = async (client, as, id) => {
  const query = { id, wait: client.random.between(0, 3) };
  expect(await client.ask("/soak/count", { as, query }), 200, `${id} ${as.name} ${++as.count}`);
};

/** Four requests at once each write a key and a flash to one stored session. Now and then it moves, or ends. */
const storedSession: Scenario = async (client, _as, id) => {
  // One for each client: workerd keeps a database open for each object in use, and hundreds would hide a leak.
  const visitor = client.visitors[0] as Visitor;
  const { name } = visitor;
  const known = visitor.stored;
  const as = known ?? { name, count: 0 };
  visitor.stored = as;
  const ask = (query: Ask["query"], more?: Ask) =>
    client.ask("/stored", { as, query: { visitor: name, ...query }, ...more });
  const look = async (more?: Ask) => JSON.parse(String((await ask({ action: "look" }, more)).text));
  const user = JSON.stringify(name);
  if (!known) expect(await ask({ action: "logIn" }), 200, user);

  const slots = ["a", "b", "c", "d"];
  const write = (slot: string) =>
    ask({ action: "write", slot, value: id, wait: client.random.between(0, 3) }, { parallel: true });
  for (const answer of await Promise.all(slots.map(write))) expect(answer, 200, user);
  const turn = client.random.between(0, 39);
  if (turn === 0) expect(await ask({ action: "logIn" }), 200, user);
  const { data, flash } = await look();
  assert.deepEqual(data, { user: name, a: id, b: id, c: id, d: id });
  assert.deepEqual(new Set(flash), new Set(slots.map((kind) => ({ kind, message: id }))));

  if (turn !== 1) return;
  const copy = { ...as };
  expect(await ask({ action: "logOut" }), 200, '"stranger"');
  assert.deepEqual(await look({ as: copy }), { data: {}, flash: [] });
  delete visitor.stored;
};

const account: Scenario = async (client, as) =>
  expect(await client.ask("/account", { as }), 200, new RegExp(`id="user">${as.name}<`));

const stranger: Scenario = async (client, as, id) => {
  const altered = { cookie: String(as.cookie).replace(/(?<==.{60})./, (letter) => (letter === "A" ? "B" : "A")) };
  const headers = client.random.pick([{}, altered]);
  expect(await client.ask("/soak/who", { query: { id }, headers }), 200, `${id} stranger`);
};

const sharedTriple: Scenario = async (client, as, id) =>
  expect(await client.ask("/soak/shared", { query: { id }, as: client.random.pick([as, undefined]) }), 200, "shared");

const logOut: Scenario = async (client, as, id) => {
  expect(await client.ask("/account/logout", { as, headers: FORM, body: "_method=delete" }), 303);
  expect(await client.ask("/soak/who", { as, query: { id } }), 200, `${id} stranger`);
  as.count = 0;
  await logIn(client, as);
};

const upload: Scenario = async (client, as, id) =>
  expect(await client.ask("/soak/upload", { as, ...anyUpload(client, id, anySize(client)) }), 200, id);

const fetchHandler: Scenario = async (client, as, id) => {
  const query = { id, size: anySize(client), streamed: client.random.pick(["", "yes"]) };
  const content = contentFor(id, query.size);
  const ask = { as, query, headers: anyCoding(client), body: client.random.pick([content, undefined]) };
  expect(await client.ask("/soak/hono", ask), 200, `${as.name} ${content}`);
};

const unreadUpload: Scenario = async (client, as, id) => {
  const query = { id, first: client.random.pick([0, 10]) };
  expect(
    await client.ask("/soak/unread", { as, query, body: "x".repeat(client.random.between(10, 300_000)) }),
    200,
    id,
  );
};

const pastLimit: Scenario = async (client, as) => {
  const [status, cause, path, ask] = client.random.pick(EXCESSES);
  expect(await client.ask(`/soak/${path}`, { as, ...ask }), status, cause);
};

const pastBodyLimit: Scenario = async (client, as) => {
  const headers = client.random.pick<Ask["headers"]>([{}, { "transfer-encoding": "chunked" }]);
  const ask = { as, headers, query: { first: SITE_LIMIT + 1 }, body: "x".repeat(SITE_LIMIT + 1) };
  expect(await client.ask("/soak/unread", ask), 413, /body is over/);
};

const pastRangeLimit: Scenario = async (client) => {
  const range = `bytes=${Array.from({ length: 101 }, (_, at) => `${at}-${at}`)}`;
  expect(await client.ask("/assets/site.js", { headers: { range } }), 400, /100 ranges/);
};

const pastRateLimit: Scenario = async (client, _as, id) => {
  const ask = { headers: client.newAddress(), query: { id, size: 10 } };
  let allowed = 0;
  let answer = await client.ask("/soak/limited", ask);
  // A window may end between two requests.
  while (answer.status === 200 && ++allowed <= 2 * RATE) answer = await client.ask("/soak/limited", ask);
  expect(answer, 429);
  assert.ok(allowed >= RATE, "refused before the rate limit");
};

const pastTimeout: Scenario = async (client, _as, id) =>
  expect(await client.ask("/soak/late", { query: { id, kind: anyKind(client), size: 10 } }), 503);

const appThrows: Scenario = async (client, as, id) => {
  const broken = `body?id=${id}&size=10&broken=yes&kind=${anyKind(client)}`;
  const path = client.random.pick(["throw?when=now", "throw?when=later", "throw?when=text", broken]);
  expect(await client.ask(`/soak/${path}`, { as }), 500, "Internal Server Error\n");
};

const backgroundThrows: Scenario = async (client, _as, id) =>
  expect(await client.ask("/soak/background", { query: { id } }), 200, id);

const bodyThrows: Scenario = async (client, _as, id) => {
  const query = { id, kind: anyKind(client, LIVE_BODIES), size: anySize(client), ending: "throw" };
  // The connection may break before the head has been sent.
  const answer = await client.ask("/soak/body", { query, headers: anyCoding(client) }).catch((error) => {
    if (error.code !== "ECONNRESET") throw error;
  });
  assert.ok(answer?.text === undefined, `a failed body passed for whole, with status ${answer?.status}`);
};

const slowReader: Scenario = async (client, _as, id) => {
  const query = { id, kind: anyKind(client), size: 1_000_000 };
  expect(await client.ask("/soak/body", { query, dawdle: 20 }), 200, contentFor(id, query.size));
};

async function leaveAfterFirstBytes(client: Client, path: string, ask: Ask): Promise<void> {
  const outgoing = client.start(path, ask).end();
  const incoming = await client.head(outgoing);
  assert.equal(incoming.statusCode, 200);
  await once(incoming, "readable");
  outgoing.destroy();
}

const leavesDownload: Scenario = (client, _as, id) => {
  const query = { id, kind: anyKind(client, LIVE_BODIES), size: 8192, ending: "never" };
  return leaveAfterFirstBytes(client, "/soak/body", { query, headers: anyCoding(client) });
};

const leavesUpload: Scenario = async (client, as, id) => {
  const { body = "", headers, query } = anyUpload(client, id, client.random.between(100, 100_000));
  const length = client.random.pick<Ask["headers"]>([{}, { "content-length": String(body.length) }]);
  const outgoing = client.start("/soak/upload", { as, method: "POST", query, headers: { ...headers, ...length } });
  await new Promise((resolve) => outgoing.write(body.slice(0, body.length / 2), resolve));
  await sleep(client.random.between(0, 10));
  outgoing.destroy();
};

const leavesBeforeAnswer: Scenario = async (client, _as, id) => {
  const outgoing = client.start("/soak/slow", { query: { id, kind: anyKind(client), size: 20_000 } }).end();
  await once(outgoing, "finish");
  await sleep(client.random.between(0, 20));
  outgoing.destroy();
};

const events: Scenario = async (client, as, id) => {
  const answer = await client.ask("/soak/events", { as, query: { id, count: 3 }, headers: anyCoding(client) });
  expect(answer, 200, `:\n\n${[0, 1, 2].map((index) => `data: ${id} ${as.name} ${index}\n\n`).join("")}`);
};

const leavesEvents: Scenario = (client, as, id) =>
  leaveAfterFirstBytes(client, "/soak/events", { as, query: { id, count: "Infinity" } });

const socket: Scenario = async (client, as, id) => {
  const socket = client.socket(`/soak/socket?id=${id}`, as);
  await once(socket, "open");
  socket.send(id);
  assert.equal(String(await once(socket, "message").then(([data]) => data)), `${id} ${as.name}`);
  const [code, end] = client.random.pick<[number, () => void]>([
    [1000, () => socket.close(1000)],
    [1006, () => socket.terminate()],
    [1009, () => socket.send("x".repeat(MESSAGE_BYTES + 1))],
    [1011, () => socket.send("throw")],
  ]);
  end();
  assert.equal((await once(socket, "close"))[0], code);
};

/** How many of each scenario there are in a deck, which each client draws from at random. */
const WEIGHTS: [number, Record<string, Scenario>][] = [
  [300, { page, body, session }],
  [100, { discardedBody, account, stranger, sharedTriple, upload, fetchHandler, cached }],
  [50, { pastLimit, appThrows, neverShared, originFails }],
  [20, { storedSession, bodyThrows, backgroundThrows, events, socket, leavesUpload, unreadUpload }],
  [10, { logOut, leavesDownload, leavesEvents, leavesBeforeAnswer, leavesCache, pastTimeout, pastRangeLimit }],
  [4, { slowReader, pastRateLimit }],
  [1, { pastBodyLimit }],
];

export const SCENARIOS = WEIGHTS.flatMap(([, scenarios]) => Object.entries(scenarios));
export const DECK = WEIGHTS.flatMap(([weight, scenarios]) =>
  Array.from({ length: weight }, () => Object.entries(scenarios)).flat(),
);
