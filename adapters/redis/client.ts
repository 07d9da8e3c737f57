import { kindOf } from "../../src/protocol/bytes.ts";
import { withDeadline } from "../../src/stores/shared.ts";

/** A client of node-redis, ioredis or Bun. */
export interface RedisClient {
  get(key: string): Promise<unknown>;
  del(key: string): Promise<unknown>;
}

/** The same commands over any of the three clients. Each rejects at once while Redis is away, or when it is late. */
export interface Commands {
  get(key: string): Promise<string | undefined>;
  del(key: string): Promise<unknown>;
  /** Runs a Lua script, which is atomic. */
  evaluate(script: string, keys: string[], args: string[]): Promise<unknown>;
}

/** What the three clients spell differently. */
interface Dialect {
  evaluate: Commands["evaluate"];
  connected(): boolean;
  /** For a client that stops reconnecting by itself. */
  reconnect?(): void;
}

/** `owner` is the store's name, for errors. */
export function commandsOf(owner: string, client: RedisClient, timeoutSeconds: number): Commands {
  const redis = dialectOf(owner, client);
  // Until a first command has settled, a client that is not connected may only be lazy, or starting.
  let tried = false;

  async function send(command: () => Promise<unknown>): Promise<unknown> {
    // The client would queue the command for as long as the outage lasts, and replay it afterwards.
    if (tried && !redis.connected()) {
      redis.reconnect?.();
      throw new Error(`${owner}: the client is not connected to Redis`);
    }
    try {
      return await withDeadline(command(), timeoutSeconds, `${owner}: Redis`);
    } finally {
      tried = true;
    }
  }

  return {
    async get(key) {
      const value = await send(() => client.get(key));
      return value == null ? undefined : String(value);
    },
    del: (key) => send(() => client.del(key)),
    evaluate: (script, keys, args) => send(() => redis.evaluate(script, keys, args)),
  };
}

/** A lifetime as `PX` and `PEXPIRE` take it. */
export function milliseconds(seconds: number): string {
  return String(Math.max(1, Math.ceil(seconds * 1000)));
}

interface KnownClients {
  call(...command: string[]): Promise<unknown>;
  status: string;

  sendCommand: unknown;
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  isReady?: boolean;

  send(command: string, args: string[]): Promise<unknown>;
  connected: boolean;
  connect(): Promise<unknown>;
}

function dialectOf(owner: string, given: RedisClient): Dialect {
  const client = given as unknown as KnownClients;
  // ioredis comes first, as it has a sendCommand too.
  if (typeof client?.call === "function" && typeof client.status === "string") {
    return {
      evaluate: (script, keys, args) => client.call("eval", script, String(keys.length), ...keys, ...args),
      connected: () => client.status === "ready",
    };
  }
  if (typeof client?.sendCommand === "function") {
    return {
      evaluate: (script, keys, args) => client.eval(script, { keys, arguments: args }),
      connected: () => client.isReady !== false,
    };
  }
  if (typeof client?.send === "function") {
    return {
      evaluate: (script, keys, args) => client.send("EVAL", [script, String(keys.length), ...keys, ...args]),
      connected: () => client.connected,
      // Bun gives up for good after `maxRetries` attempts.
      reconnect: () => void client.connect().catch(() => {}),
    };
  }
  const cure = given instanceof Promise ? "; await it first" : "";
  throw new TypeError(`${owner} takes a client of node-redis, ioredis or Bun, not ${kindOf(given)}${cure}`);
}
