import { SharedWork } from "../../protocol/shared-work.ts";
import type { Env } from "../../protocol/types.ts";
import { ExpiringMap } from "../../stores/expiring-map.ts";
import type { Failure } from "./policy.ts";

/** For how long requests don't wait for one another, after an answer that could not be shared. */
const ALONE_MS = 120_000;
/** Room for the keys of each of the two tables, and about what a row costs besides its key. */
const TABLE_BYTES = 2_097_152;
const ROW_BYTES = 128;

/** One request to the app, which others wait for. They take nothing from it but its failure, and then ask the store. */
export class Flight extends SharedWork {
  failure: Failure | undefined;
}

/** The requests that are on their way to the app, so that concurrent misses make only one. */
export class Flights {
  readonly #flying = new ExpiringMap<Flight>(TABLE_BYTES);
  readonly #unshared = new ExpiringMap<true>(TABLE_BYTES);
  readonly #waitMs: number;

  constructor(waitSeconds: number) {
    this.#waitMs = waitSeconds * 1000;
  }

  find(key: string): Flight | undefined {
    return this.#flying.get(key, Date.now())?.value;
  }

  /** Begins a flight. Nobody joins one that is older than the longest wait. */
  begin(key: string, env: Env): Flight {
    const flight = new Flight();
    flight.keepAlive(env);
    set(this.#flying, key, flight, this.#waitMs);
    return flight;
  }

  end(key: string, flight: Flight): void {
    if (this.find(key) === flight) this.#flying.delete(key);
    flight.finish();
  }

  /** Whether the latest answer to such a request was of no use to others, so that waiting would only add delay. */
  isUnshared(kind: string): boolean {
    return this.#unshared.get(kind, Date.now()) !== undefined;
  }

  noteShared(kind: string, shared: boolean): void {
    if (shared) this.#unshared.delete(kind);
    else set(this.#unshared, kind, true, ALONE_MS);
  }
}

function set<Value>(table: ExpiringMap<Value>, key: string, value: Value, milliseconds: number): void {
  const now = Date.now();
  table.set(key, { value, expires: now + milliseconds, size: ROW_BYTES + 2 * key.length }, now);
}
