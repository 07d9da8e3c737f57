import { json, RackRequest, urlMap } from "edge-rack";
import { durableObjectStore, RackStore } from "edge-rack/cloudflare";
import { PATIENCE, siteOver } from "./site.ts";

/** A RackStore whose storage a test can see and seed, and which it can take down. */
export class Inspected extends RackStore {
  static down = false;

  constructor(state) {
    super(state);
    this.state = state;
  }

  async fetch(request) {
    if (Inspected.down) this.state.abort("the object was reset");
    if (request.method !== "PATCH") return super.fetch(request);
    const { storage } = this.state;
    for (const [key, value] of Object.entries(await request.json())) await storage.put(key, value);
    // Any table is billed, even an empty one.
    const tables = storage.sql.exec("SELECT name FROM sqlite_master").toArray();
    return Response.json({
      entries: Object.fromEntries(await storage.list()),
      alarm: await storage.getAlarm(),
      tables: tables.map(({ name }) => name),
    });
  }
}

/** One call to the store, whose first stubs each throw one of `faults`, before or after the call arrives. */
async function faulty(env) {
  const { faults, call, expected } = await new RackRequest(env).json();
  const real = env["fetch.bindings"].STORE;
  let stubs = 0;
  function get(id) {
    const fault = faults[stubs++];
    if (!fault) return real.get(id);
    return {
      async fetch(...args) {
        if (fault.arrives) await (await real.get(id).fetch(...args)).text();
        throw Object.assign(new Error("the object was reset"), fault);
      },
    };
  }
  const bindings = { STORE: { idFromName: (name) => real.idFromName(name), get } };
  const [method, ...args] = call;
  const store = durableObjectStore("STORE", { timeoutSeconds: PATIENCE });
  const outcome = await store[method](...args, { "fetch.bindings": bindings }, expected).then(
    (result) => ({ result }),
    (error) => ({ error: error.name }),
  );
  return json({ stubs, ...outcome });
}

export default urlMap({
  "/faulty": faulty,
  "/": siteOver(durableObjectStore("STORE", { timeoutSeconds: PATIENCE })),
  "/unbound": siteOver(durableObjectStore("MISSING")),
  "/outage"(env) {
    Inspected.down = env.QUERY_STRING === "on";
    return json(Inspected.down);
  },
  async "/object"(env) {
    const { name, seed = {} } = await new RackRequest(env).json();
    const object = env["fetch.bindings"].STORE.getByName(name);
    const response = await object.fetch("http://store.invalid/", { method: "PATCH", body: JSON.stringify(seed) });
    return json(await response.json());
  },
});
