import type { Env } from "../../src/protocol/types.ts";
import {
  pause,
  type SharedStoreOptions,
  sharedStoreOptions,
  storageKey,
  withDeadline,
} from "../../src/stores/shared.ts";
import { type Count, type Store, StoreConflict } from "../../src/stores/store.ts";
import { bindingFinder } from "./binding.ts";
import type { Operation } from "./store-object.ts";

interface Namespace {
  idFromName(name: string): unknown;
  get(id: unknown): { fetch(url: string, init: RequestInit): Promise<Response> };
}

const RETRIES = 3;
const FIRST_RETRY_MS = 50;

/**
 * Sessions and counters in Durable Objects, one object to a key: consistent across the world. `binding` names a
 * namespace of the class `RackStore`.
 *
 * @example builder.use(rateLimit, { limit: 100, windowSeconds: 60, store: durableObjectStore("STORE") })
 */
export function durableObjectStore(binding: string, options: SharedStoreOptions = {}): Store {
  const { prefix, timeoutSeconds } = sharedStoreOptions("durableObjectStore", options);
  const namespaceOf = bindingFinder<Namespace>(
    "durableObjectStore",
    binding,
    "idFromName",
    "[[durable_objects.bindings]]",
  );
  const owner = `durableObjectStore: ${binding}`;

  async function call(name: string, operation: Operation, env: Env): Promise<unknown> {
    const namespace = namespaceOf(env);
    const object = namespace.get(namespace.idFromName(name));
    // The URL is a formality: a stub delivers to its object, whatever the host.
    const response = await object.fetch("http://store.invalid/", { method: "POST", body: JSON.stringify(operation) });
    if (response.ok) return response.json();
    await response.body?.cancel();
    throw new Error(`${owner} answered ${response.status}; its class must be RackStore`);
  }

  /** Each call makes a new stub, because one that has thrown stays broken. */
  async function callAndRetry(name: string, operation: Operation, env: Env): Promise<unknown> {
    for (let retries = 0; ; retries++) {
      try {
        const result = await call(name, operation, env);
        // A record that a retry finds missing may have been removed by the first try.
        return operation.op === "destroy" && retries > 0 ? (result ?? true) : result;
      } catch (error) {
        const { retryable, overloaded } = Object(error);
        // The failed call may have arrived, and a hit would then count twice.
        if (!retryable || overloaded || operation.op === "increment" || retries === RETRIES) throw error;
        await pause(FIRST_RETRY_MS * 2 ** retries * (1 + Math.random()));
      }
    }
  }

  const ask = (kind: "session" | "count", id: string, operation: Operation, env: Env): Promise<unknown> =>
    withDeadline(callAndRetry(storageKey(prefix, kind, id), operation, env), timeoutSeconds, owner);

  return {
    read: async (id, env) => ((await ask("session", id, { op: "read" }, env)) as string | null) ?? undefined,
    async create(id, record, seconds, env) {
      await ask("session", id, { op: "create", record, seconds }, env);
    },
    update: async (id, record, seconds, env, expected) =>
      (await ask("session", id, { op: "update", record, seconds, expected }, env)) === true,
    async destroy(id, env, expected) {
      if ((await ask("session", id, { op: "destroy", expected }, env)) !== true) throw new StoreConflict();
    },
    increment: (key, seconds, env) => ask("count", key, { op: "increment", seconds }, env) as Promise<Count>,
  };
}
