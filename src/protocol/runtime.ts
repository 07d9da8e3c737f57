/** Workers allow no I/O while a module loads, and no promise shared between requests. */
export const onWorkers: boolean = globalThis.navigator?.userAgent === "Cloudflare-Workers";

export const onDeno: boolean = /* @__PURE__ */ Reflect.has(globalThis, "Deno");

export const onBun: boolean = /* @__PURE__ */ Reflect.has(globalThis, "Bun");

/** Or on a runtime that we don't know. */
export const onNode: boolean = !onWorkers && !onDeno && !onBun;

/**
 * A built-in module, where the runtime has it. A static import would break the runtimes that don't.
 *
 * @example builtin<typeof import("node:zlib")>("node:zlib")
 */
export function builtin<Module>(name: `${"node" | "bun"}:${string}`): Module | undefined {
  return globalThis.process?.getBuiltinModule?.(name) as Module | undefined;
}
