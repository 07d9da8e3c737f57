// The origins behind the soak's gateway, and the scenarios that use them. One is steady. The other stalls, breaks off
// its answers, and dies with all its connections.
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Visitor } from "./client.ts";
import { contentFor } from "./content.ts";

const PAGES = 200;
const DEAD_MS = 50;
const STALL_MS = 200;

/** A page's number decides its size, some of them over the cache's limit, and how it may be cached. */
const pageOf = (page: number): string => contentFor(`page${page}`, 1 + ((page * 7919) % 40_000));
const POLICIES = [
  "max-age=1",
  "max-age=1, stale-while-revalidate=60",
  "public, no-cache",
  "max-age=1, stale-if-error=60",
];

async function answer({ url, method, headers }: IncomingMessage, response: ServerResponse): Promise<unknown> {
  const page = Number(url?.split("=")[1]);
  const { "x-visitor": visitor, "x-fault": fault } = headers;
  response.setHeader("content-type", "text/plain");
  if (method === "POST") return response.writeHead(204).end();
  if (fault === "silence") return;
  // Long enough for requests to overlap.
  await sleep(2);
  if (url?.includes("/own?")) {
    const marks = [{ "cache-control": "private" }, { "set-cookie": `seen=${visitor}` }, { vary: "x-visitor" }];
    return response.writeHead(200, { "cache-control": "max-age=60", ...marks[page % 3] }).end(visitor);
  }
  response.setHeader("etag", `"${page}"`).setHeader("cache-control", POLICIES[page % POLICIES.length] as string);
  if (!fault && headers["if-none-match"]?.includes(`"${page}"`)) return response.writeHead(304).end();
  const content = pageOf(page);
  response.write(content.slice(0, content.length >> 1));
  await sleep(fault === "stall" ? STALL_MS : 1);
  return fault ? response.destroy() : response.end(content.slice(content.length >> 1));
}

/** Starts both origins. `vars` name them to the server. */
export async function startOrigins(): Promise<{ vars: Record<string, string>; stop(): void }> {
  const portOf = (server: Server): number => (server.address() as AddressInfo).port;
  const kill = (server: Server): void => server.close().closeAllConnections();
  let revival: NodeJS.Timeout | undefined;
  const steady = createServer(answer);
  const failing = createServer((request, response) => {
    if (request.headers["x-fault"] !== "death") return answer(request, response);
    if (!failing.listening) return response.destroy();
    kill(failing);
    revival = setTimeout(revive, DEAD_MS);
  });
  const revive = (): unknown => failing.listen(port, "127.0.0.1");
  for (const server of [steady, failing]) await once(server.listen(0, "127.0.0.1"), "listening");
  // Neither closes an idle connection, which a request could be entering.
  steady.keepAliveTimeout = failing.keepAliveTimeout = 0;
  const port = portOf(failing);
  // An outgoing connection may hold the port for a moment.
  failing.on("error", () => (revival = setTimeout(revive, DEAD_MS)));
  return {
    vars: { STEADY_ORIGIN: `http://127.0.0.1:${portOf(steady)}`, FAILING_ORIGIN: `http://127.0.0.1:${port}` },
    stop() {
      clearTimeout(revival);
      for (const server of [steady, failing]) kill(server);
    },
  };
}

/** Half the requests are for a few pages, so that they overlap. */
const anyPage = ({ random }: Client): number => random.between(1, random.pick([8, PAGES]));

function check(right: boolean, status: number, text: string | undefined): void {
  if (!right) throw new Error(`wrong answer: ${status} ${text?.slice(0, 120) ?? "a broken transfer"}`);
}

export async function cached(client: Client): Promise<void> {
  const query = { page: anyPage(client) };
  if (client.random.between(1, 10) === 1) await client.ask("/gateway/steady/page", { query, body: "change" });
  const headers = { "accept-encoding": client.random.pick(["identity", "gzip"]) };
  const { status, text } = await client.ask("/gateway/steady/page", { query, headers });
  check(status === 200 && text === pageOf(query.page), status, text);
}

export async function neverShared(client: Client, { name }: Visitor): Promise<void> {
  const as: Visitor = { name, count: 0 };
  const query = { page: client.random.between(1, 6) };
  const { status, text } = await client.ask("/gateway/steady/own", { as, query, headers: { "x-visitor": name } });
  check(text === name && (as.cookie ?? `seen=${name}`) === `seen=${name}`, status, text);
}

export async function leavesCache(client: Client): Promise<void> {
  const outgoing = client.start("/gateway/steady/page", { query: { page: anyPage(client) } }).end();
  await sleep(client.random.between(0, 4));
  outgoing.destroy();
}

/** The client gets the whole page, an error or a broken transfer. A hit is always whole. */
export async function originFails(client: Client): Promise<void> {
  const query = { page: anyPage(client) };
  const fault = client.random.pick(["", "", "", "", "", "cut", "cut", "stall", "silence", "death"]);
  const asked = client.ask("/gateway/failing/page", { query, headers: fault ? { "x-fault": fault } : {} });
  // A transfer may break before its head has left the server.
  const answer = await asked.catch((error) => (error.code === "ECONNRESET" ? undefined : Promise.reject(error)));
  if (!answer || answer.status === 502 || answer.status === 504) return;
  const { status, headers, text } = answer;
  const mayBreak = !headers["cache-status"]?.includes("; hit");
  check(status === 200 && (text === pageOf(query.page) || (mayBreak && text === undefined)), status, text);
}
