import { once } from "node:events";
import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import { type AddressInfo, connect } from "node:net";
import type { Duplex } from "node:stream";
import { isWebSocketHandshake, UpgradeAwareMessage } from "../../../adapters/node/upgrade.ts";
import { type Server, startServer } from "../../../adapters/server.ts";
import { OF_CONNECTION } from "../../protocol/headers.ts";
import { PEER_HEADER } from "../environment.ts";
import type { Outcome } from "./child.ts";
import { cannotListen } from "./listen.ts";
import type { Settings } from "./settings.ts";

/** Headers about one connection, which each side of the relay writes for itself. */
const OWN_REQUEST_HEADERS = ["connection", "keep-alive", "expect", "upgrade"];

/** Only a WebSocket handshake is tunnelled; an offer of h2c is an ordinary request. */
const SERVER_OPTIONS = {
  requireHostHeader: false,
  requestTimeout: 0,
  // Node 20 heeds only the class, and Bun only the callback.
  IncomingMessage: UpgradeAwareMessage,
  shouldUpgradeCallback: isWebSocketHandshake,
};

/**
 * Holds the public port and passes each request, unchanged, to the server that `target` names. So a request waits out a
 * reload, and requests in flight can finish on wrangler, which would drop them at a signal.
 */
export function startRelay(settings: Settings, target: () => Promise<Outcome>): Promise<Server> {
  const { port, hostname } = settings;
  return startServer({ port, hostname }, async (_address, _keeper, keepAliveSeconds) => {
    const inFlight = new Set<Promise<unknown>>();
    const server = createServer(SERVER_OPTIONS, async (incoming, outgoing) => {
      const left = new AbortController();
      const over: Promise<unknown> = once(left.signal, "abort").then(() => inFlight.delete(over));
      inFlight.add(over);
      outgoing.once("close", () => left.abort());
      const outcome = await target();
      if (left.signal.aborted) return;
      if (outcome.url === undefined) fail(outgoing, 500, outcome.output);
      else forward(incoming, outgoing, new URL(outcome.url));
    });
    server.keepAliveTimeout = keepAliveSeconds * 1000;
    server.on("upgrade", async (incoming, socket, head) => {
      socket.on("error", () => socket.destroy());
      const { url } = await target();
      if (url && !socket.destroyed) tunnel(incoming, socket, head, new URL(url));
      else socket.destroy();
    });
    await once(server.listen(port, hostname), "listening").catch((error) => cannotListen(error, settings));
    return {
      port: (server.address() as AddressInfo).port,
      async drain() {
        server.close();
        while (inFlight.size > 0) await Promise.all(inFlight);
      },
      abort: () => server.closeAllConnections(),
    };
  });
}

function forward(incoming: IncomingMessage, outgoing: ServerResponse, { hostname, port }: URL): void {
  // A connection for each request, but not `connection: close`, under which an early answer cuts off the upload.
  const agent = new Agent({ keepAlive: true });
  const headers = requestHeaders(incoming, OWN_REQUEST_HEADERS).flat();
  const onward = request({ hostname, port, agent, method: incoming.method, path: incoming.url, headers }, (answer) => {
    outgoing.writeHead(answer.statusCode ?? 502, headersOf(answer, OF_CONNECTION).flat());
    outgoing.flushHeaders();
    answer.on("error", () => outgoing.destroy()).pipe(outgoing);
  });
  onward.on("error", (error) => {
    if (!outgoing.headersSent) fail(outgoing, 502, `rackup: the server gave no answer (${error.message})`);
  });
  outgoing.once("close", () => {
    incoming.unpipe(onward).resume();
    agent.destroy();
  });
  incoming.pipe(onward);
}

/** Unless the WebSocket opens, nothing more is passed on: a further request would skip the relay, and name its own address. */
function tunnel(incoming: IncomingMessage, socket: Duplex, head: Buffer, { hostname, port }: URL): void {
  const onward = connect(Number(port), hostname).on("error", () => socket.destroy());
  const lines = requestHeaders(incoming, []).map(([name, value]) => `${name}: ${value}\r\n`);
  onward.write(`${incoming.method} ${incoming.url} HTTP/1.1\r\n${lines.join("")}\r\n`, "latin1");
  socket.once("close", () => onward.destroy());

  let answer = "";
  const drop = (): void => void socket.destroy();
  onward.once("end", drop).on("data", function readHead(chunk: Buffer) {
    answer += chunk.toString("latin1");
    const end = answer.indexOf("\r\n\r\n");
    if (end < 0) return;
    if (answer.startsWith("HTTP/1.1 101")) {
      onward.write(head);
      socket.pipe(onward);
    } else {
      const fields = answer.slice(0, end).replace(/\r\n(?:connection|keep-alive):.*/gi, "");
      answer = `${fields}\r\nconnection: close${answer.slice(end)}`;
      socket.once("end", drop).resume();
    }
    socket.write(answer, "latin1");
    onward.off("data", readHead).off("end", drop).pipe(socket);
  });
}

function requestHeaders(incoming: IncomingMessage, except: string[]): string[][] {
  return [...headersOf(incoming, [...except, PEER_HEADER]), [PEER_HEADER, incoming.socket.remoteAddress ?? ""]];
}

function headersOf({ rawHeaders }: IncomingMessage, except: string[]): string[][] {
  return rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && !except.includes(name.toLowerCase()) ? [rawHeaders.slice(index, index + 2)] : [],
  );
}

function fail(outgoing: ServerResponse, status: number, text: string): void {
  const headers = { "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff" };
  outgoing.writeHead(status, { ...headers, "cache-control": "no-store" }).end(`${text}\n`);
}
