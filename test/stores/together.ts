import { csrf, session } from "edge-rack";

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** An app that takes steps, each a method of the session and its arguments, and answers with their results. */
export const stepping = (steps, start) => async (env) => {
  await start?.();
  const results = [];
  for (const [method, ...args] of steps) {
    if (method === "wait") await sleep(args[0]);
    else results.push((method === "token" ? env["rack.csrf_token"]() : env["rack.session"][method](...args)) ?? null);
  }
  return [200, {}, [JSON.stringify(results)]];
};

/**
 * Runs requests that overlap: each has read its session before any goes on. A request is `{ cookie, steps, delays }`,
 * and waits the next of its `delays`, in milliseconds, before each call to the store.
 */
export function together(store, env, requests, options = {}) {
  const { promise: allIn, resolve } = Promise.withResolvers();
  let waiting = requests.length;
  const start = () => (--waiting === 0 ? resolve() : allIn);

  async function one({ cookie = "", steps, delays = [] }) {
    const queue = [...delays];
    const delayed = (name) => [
      name,
      async (...args) => {
        const delay = queue.shift();
        if (delay) await sleep(delay);
        return store[name](...args);
      },
    ];
    const slow = Object.fromEntries(["read", "create", "update", "destroy"].map(delayed));
    const app = session(csrf(stepping(steps, start)), { ...(store && { store: slow }), ...options });
    const [status, headers, [body]] = await app({ ...env, REQUEST_METHOD: "GET", HTTP_COOKIE: cookie });
    const results = status === 200 ? JSON.parse(body) : body;
    return { status, results, cookie: headers["set-cookie"]?.split(";")[0] };
  }

  return Promise.all(requests.map(one));
}
