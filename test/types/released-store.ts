// Stores as users wrote them for version 0.1.0. They are compiled and run, so never edit one to make a test pass.
import type { Env, SessionStore } from "edge-rack";

/** Knows only the four methods, and their first arguments. */
export class MapStore implements SessionStore {
  readonly records = new Map<string, string>();

  async read(id: string): Promise<string | undefined> {
    return this.records.get(id);
  }

  async create(id: string, record: string, _ttlSeconds: number, _env: Env): Promise<void> {
    this.records.set(id, record);
  }

  async update(id: string, record: string, _ttlSeconds: number, _env: Env): Promise<boolean> {
    if (!this.records.has(id)) return false;
    this.records.set(id, record);
    return true;
  }

  async destroy(id: string, _env: Env): Promise<void> {
    this.records.delete(id);
  }
}

/** Changes each record on its way to another store, and passes all other arguments on unseen. */
export function encoding(inner: SessionStore): SessionStore {
  return {
    ...inner,
    async read(id, env) {
      const record = await inner.read(id, env);
      return record && decodeURIComponent(record);
    },
    create: (id, record, ...rest) => inner.create(id, encodeURIComponent(record), ...rest),
    update: (id, record, ...rest) => inner.update(id, encodeURIComponent(record), ...rest),
    destroy: async (...args): Promise<void> => inner.destroy(...args),
  };
}
