import { SharedWork } from "../../protocol/shared-work.ts";
import type { Env } from "../../protocol/types.ts";
import { ExpiringMap } from "../../stores/expiring-map.ts";
import type { Failure } from "./policy.ts";

/** For how long requests don't wait for one another, after an answer that could not be shared. */
const ALONE_MS = 120_000;
/** Room for the keys of each of the two tables, and about what a row costs besides its key. */
const TABLE_BYTES = 2_097_152;
const ROW_BYTES = 128;

/** One request to the app, which others wait for. They take nothing from it but how it failed, and then ask the store. */
export class Flight extends SharedWork {
  failure: Failure | undefined;
  /** It came to nothing because its own client left, which says nothing about the app. */
  abandoned = false;
  /** What `Flights.ended` became when this one ended. */
  endedAs = Number.POSITIVE_INFINITY;
}

/** The requests that are on their way to the app, so that concurrent misses make only one. */
export class Flights {
  /** Counts the flights that have ended. */
  ended = 0;
  readonly #flying = new ExpiringMap<Flight>(TABLE_BYTES);
  readonly #unshared = new ExpiringMap<true>(TABLE_BYTES);
  readonly #waitMs: number;

  constructor(waitSeconds: number) {
    this.#waitMs = waitSeconds * 1000;
  }

  /** The flight that is under way, or that has ended since the count stood at `ended`. */
  find(key: string, ended = this.ended): Flight | undefined {
    const flight = this.#flying.get(key, Date.now())?.value;
    return flight && flight.endedAs > ended ? flight : undefined;
  }

  /** Begins a flight. Nobody joins one that is older than the longest wait. */
  begin(key: string, env: Env): Flight {
    const flight = new Flight();
    flight.keepAlive(env);
    set(this.#flying, key, flight, this.#waitMs);
    return flight;
  }

  /** A flight `lingers` where a slow read of the store, begun before it wrote there, may yet come back empty. */
  end(key: string, flight: Flight, lingers = false): void {
    if (!lingers && this.find(key) === flight) this.#flying.delete(key);
    flight.endedAs = ++this.ended;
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
