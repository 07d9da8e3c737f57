import { Agent, type ClientRequest, type IncomingHttpHeaders, type IncomingMessage, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { WebSocket } from "ws";
import { Random } from "./random.ts";

export interface Visitor {
  name: string;
  cookie?: string;
  token?: string;
  count: number;
  /** The same person at `/stored`, which has a cookie of its own. */
  stored?: Visitor;
}

export interface Ask {
  method?: string;
  query?: Record<string, string | number>;
  headers?: Record<string, string>;
  body?: string;
  as?: Visitor;
  /** Takes a connection of its own, so that it can overlap others. */
  parallel?: boolean;
  /** Waits this many milliseconds before each of the first reads. */
  dawdle?: number;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Decompressed. It is `undefined` when the transfer broke. */
  text: string | undefined;
}

const VISITORS = 8;
const SLOW_READS = 8;

/** One connection at a time, kept alive, and shared by several visitors as a proxy's would be. */
export class Client {
  readonly random: Random;
  readonly visitors: Visitor[];
  sent = 0;
  /** The last request, for a report. */
  last = "";
  readonly #url: string;
  readonly #number: number;
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1 });
  readonly #parallelAgent = new Agent({ keepAlive: true, timeout: 2000 });

  constructor(url: string, number: number, seed: number) {
    this.#url = url;
    this.#number = number;
    this.random = new Random(seed * 1000 + number);
    this.visitors = Array.from({ length: VISITORS }, (_, index) => ({ name: `v${number}.${index}`, count: 0 }));
  }

  /** A name that no other client has, nor this one after its next request. */
  id(): string {
    return `c${this.#number}r${this.sent}`;
  }

  /** Headers that claim a new address, so that rate limits count it apart. */
  newAddress(): Record<string, string> {
    const address = `2001:db8:${this.#number.toString(16)}${(this.sent >> 16) & 15}:${(this.sent & 0xffff).toString(16)}::1`;
    return { "x-forwarded-for": address, "cf-connecting-ip": address };
  }

  /** Sends the head, and leaves the rest to the caller. */
  start(path: string, { method, query, headers, body, as, parallel }: Ask = {}): ClientRequest {
    const target = query ? `${path}?${new URLSearchParams(query as Record<string, string>)}` : path;
    const verb = method ?? (body === undefined ? "GET" : "POST");
    this.#note(`${verb} ${target}`);
    const identity = { ...(as?.cookie && { cookie: as.cookie }), ...(as?.token && { "x-csrf-token": as.token }) };
    const agent = parallel ? this.#parallelAgent : this.#agent;
    const options = { method: verb, path: target, headers: { ...identity, ...headers }, agent };
    // Whoever waits for the answer hears of an error; a client that has left does not care.
    return request(this.#url, options).on("error", () => {});
  }

  head(outgoing: ClientRequest): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => outgoing.once("response", resolve).once("error", reject));
  }

  async ask(path: string, ask: Ask = {}): Promise<Answer> {
    const incoming = await this.head(this.start(path, ask).end(ask.body));
    const { statusCode: status = 0, headers } = incoming;
    const cookie = headers["set-cookie"]?.[0]?.split(";")[0];
    if (cookie && !ask.as) throw new Error("a stranger was sent a cookie");
    if (cookie && ask.as) ask.as.cookie = cookie;
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of incoming) if (chunks.push(chunk) <= SLOW_READS && ask.dawdle) await sleep(ask.dawdle);
    } catch {
      return { status, headers, text: undefined };
    }
    const bytes = Buffer.concat(chunks);
    const coding = bytes.length > 0 && headers["content-encoding"];
    const decode = coding === "br" ? brotliDecompressSync : gunzipSync;
    return { status, headers, text: String(coding ? decode(bytes) : bytes) };
  }

  socket(path: string, { cookie = "" }: Visitor): WebSocket {
    this.#note(`WebSocket ${path}`);
    return new WebSocket(this.#url.replace("http", "ws") + path, { headers: { cookie } }).on("error", () => {});
  }

  close(): void {
    this.#agent.destroy();
    this.#parallelAgent.destroy();
  }

  #note(line: string): void {
    this.sent++;
    this.last = line.slice(0, 200);
  }
}
