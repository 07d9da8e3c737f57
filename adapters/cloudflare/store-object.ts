import type { Count } from "../../src/stores/store.ts";

/** What a Worker asks of an object. During a deployment the two may be of different releases, so only add to this. */
export type Operation =
  | { op: "read" }
  | { op: "create"; record: string; seconds: number }
  | { op: "update"; record: string; seconds: number; expected?: string | undefined }
  | { op: "destroy"; expected?: string | undefined }
  | { op: "increment"; seconds: number };

/** The part of a `DurableObjectState` that the store uses. */
export interface StoreObjectState {
  storage: {
    get(key: string): Promise<unknown>;
    put(key: string, value: unknown): Promise<void>;
    deleteAll(): Promise<void>;
    setAlarm(time: number): Promise<void>;
    deleteAlarm(): Promise<void>;
  };
}

interface Entry {
  value: string | number;
  expires: number;
}

const ENTRY_KEY = "v1";

/**
 * The Durable Object behind `durableObjectStore`. Each holds one session or counter, and deletes its storage when that
 * expires. Export it from your Worker.
 *
 * @example export { RackStore } from "edge-rack/cloudflare";
 */
export class RackStore {
  readonly #storage: StoreObjectState["storage"];

  constructor(state: StoreObjectState) {
    this.#storage = state.storage;
  }

  // RPC would need a base class from "cloudflare:workers", which no other runtime can import.
  async fetch(request: Request): Promise<Response> {
    return Response.json(await this.#perform((await request.json()) as Operation));
  }

  async alarm(): Promise<void> {
    const entry = await this.#live();
    await (entry ? this.#storage.setAlarm(entry.expires) : this.#erase());
  }

  /** Atomic, as long as it awaits nothing but storage: the runtime holds other requests back meanwhile. */
  async #perform(operation: Operation): Promise<string | boolean | Count | null> {
    const entry = await this.#live();
    switch (operation.op) {
      case "read":
        return (entry?.value as string | undefined) ?? null;
      case "create":
      case "update":
        if (operation.op === "update" && !mayReplace(entry, operation)) return false;
        await this.#write({ value: operation.record, expires: expiry(operation.seconds) }, entry);
        return true;
      case "destroy":
        // `false` for another record, and `null` for none.
        if (operation.expected !== undefined && entry?.value !== operation.expected) return entry ? false : null;
        await this.#erase();
        return true;
      case "increment": {
        const count = Number(entry?.value ?? 0) + 1;
        const expires = entry?.expires ?? expiry(operation.seconds);
        await this.#write({ value: count, expires }, entry);
        return { count, resetMs: Math.max(0, expires - Date.now()) };
      }
    }
  }

  async #live(): Promise<Entry | undefined> {
    const entry = (await this.#storage.get(ENTRY_KEY)) as Entry | undefined;
    return entry && entry.expires > Date.now() ? entry : undefined;
  }

  /**
   * In this order. Under a compatibility date before 2026-02-24 deleteAll() keeps the alarm, and a deleteAlarm() after
   * it makes a new table: either would be billed for ever.
   */
  async #erase(): Promise<void> {
    await this.#storage.deleteAlarm();
    await this.#storage.deleteAll();
  }

  async #write(entry: Entry, earlier: Entry | undefined): Promise<void> {
    // Setting an alarm is billed as a write. One that rings early sets itself again, so a renewal needs none.
    const needsAlarm = !earlier || entry.expires < earlier.expires;
    await Promise.all([this.#storage.put(ENTRY_KEY, entry), needsAlarm && this.#storage.setAlarm(entry.expires)]);
  }
}

/** Finding the new record in place is a success: the Worker sends an update again if its reply was lost. */
function mayReplace(entry: Entry | undefined, { record, expected }: Operation & { op: "update" }): boolean {
  return entry !== undefined && (expected === undefined || entry.value === expected || entry.value === record);
}

function expiry(seconds: number): number {
  return Date.now() + Math.ceil(seconds * 1000);
}
