import { isPlainObject } from "../../http/own.ts";
import { kindOf } from "../../protocol/bytes.ts";
import { TOKEN } from "../../protocol/headers.ts";
import { watchedInputs } from "../../protocol/input.ts";
import type { Env, ErrorStream, Input } from "../../protocol/types.ts";
import { check } from "./error.ts";

const REQUIRED = ["REQUEST_METHOD", "QUERY_STRING", "SERVER_NAME", "SERVER_PROTOCOL", "rack.url_scheme", "rack.errors"];

/** RFC 3986 §3.2.2. */
const HOST = String.raw`(?:\[[\da-fA-F:.]+\]|[\w.~%!$&'()*+,;=-]+)`;

const FORMATS: [key: string, pattern: RegExp, expected: string][] = [
  ["REQUEST_METHOD", TOKEN, "a token such as GET"],
  ["SERVER_NAME", new RegExp(`^${HOST}$`), "a host with no port"],
  ["HTTP_HOST", new RegExp(`^${HOST}(?::\\d*)?$`), "a host with an optional port"],
  ["SERVER_PORT", /^\d+$/, "digits"],
  ["CONTENT_LENGTH", /^\d+$/, "digits"],
  ["SERVER_PROTOCOL", /^HTTP\/\d(\.\d)?$/, "a version such as HTTP/1.1"],
  ["SCRIPT_NAME", /^(\/.*[^/])?$/, 'empty, or a path that starts with "/" and does not end with one'],
  ["rack.url_scheme", /^(https?|wss?)$/, "http, https, ws or wss"],
];

const INTERFACES: Record<string, string[]> = {
  "rack.errors": ["puts", "write", "flush"],
  "rack.input": ["read", "gets"],
  "rack.session": ["get", "set", "delete", "clear"],
  "rack.logger": ["debug", "info", "warn", "error", "fatal"],
};

export function checkEnv(env: Env): void {
  check(isPlainObject(env), `env must be a plain object, not ${kindOf(env)}`);
  check(!Object.isFrozen(env), "env must not be frozen: layers write to it");
  for (const key of REQUIRED) check(env[key] !== undefined, `env must have ${key}; in a test, make it with envFor()`);

  for (const [key, value] of Object.entries(env)) {
    const cure = 'give your own keys a dot, as in "myapp.user"';
    const allowed = key.includes(".") || typeof value === "string" || value === undefined;
    check(allowed, `env.${key} must be a string, not ${kindOf(value)}; ${cure}`);
  }
  for (const [key, pattern, expected] of FORMATS) {
    const value = env[key];
    check(
      value === undefined || pattern.test(String(value)),
      `${key} must be ${expected}, not ${JSON.stringify(value)}`,
    );
  }
  for (const key of ["CONTENT_TYPE", "CONTENT_LENGTH"]) {
    check(env[`HTTP_${key}`] === undefined, `env must not have HTTP_${key}; use ${key}`);
  }
  checkPath(env);

  for (const [key, methods] of Object.entries(INTERFACES)) {
    if (env[key] !== undefined) checkMethods(env[key], key, methods);
  }
  const input = env["rack.input"];
  check(!input || Symbol.asyncIterator in input, "rack.input must be async iterable; make it with createInput()");
  checkList(env, "rack.response_finished", "function");
  checkList(env, "rack.protocol", "string");
  for (const key of ["fetch.wait_until", "rack.early_hints"]) {
    check(env[key] === undefined || typeof env[key] === "function", `${key} must be a function`);
  }
}

function checkMethods(value: unknown, name: string, methods: readonly string[]): void {
  for (const method of methods) {
    check(typeof (value as Record<string, unknown> | null)?.[method] === "function", `${name} must have ${method}()`);
  }
}

function checkPath({ REQUEST_METHOD: method, SCRIPT_NAME: scriptName, PATH_INFO: path }: Env): void {
  check(scriptName || path, 'SCRIPT_NAME and PATH_INFO must not both be empty; set PATH_INFO to "/"');
  if (!path) return;
  if (path === "*") check(method === "OPTIONS", 'PATH_INFO may be "*" only for OPTIONS');
  else if (/^[a-z][a-z\d+.-]*:\/\//i.test(path)) {
    check(method !== "OPTIONS" && method !== "CONNECT", `PATH_INFO must not be a URL for ${method}`);
  } else if (new RegExp(`^${HOST}:\\d+$`).test(path)) {
    check(method === "CONNECT", "PATH_INFO may be host:port only for CONNECT");
  } else check(/^\/[^#]*$/.test(path), `PATH_INFO must start with "/" and have no "#", unlike ${JSON.stringify(path)}`);
}

export function checkList(env: Env, key: string, type: "function" | "string"): void {
  const list = env[key];
  const valid = list === undefined || (Array.isArray(list) && list.every((item) => typeof item === type));
  check(valid, `${key} must be an array of ${type}s`);
}

function checkBytes(value: unknown, source: string): asserts value is Uint8Array {
  check(value instanceof Uint8Array, `rack.input: ${source} must give a Uint8Array, not ${kindOf(value)}`);
}

/** Checks both sides: how the app calls the input, and what the input answers. */
export function checkedInput(input: Input): Input {
  const read = async (...args: [length?: number]): Promise<Uint8Array | null> => {
    const [length] = args;
    check(args.length <= 1, "rack.input: read() takes only a length; it returns the bytes");
    if (length == null) {
      const all = await input.read();
      checkBytes(all, "read()");
      return all;
    }
    check(Number.isInteger(length) && length >= 0, `rack.input: read() takes a whole number from 0, not ${length}`);
    const bytes = await input.read(length);
    if (bytes === null) return null;
    checkBytes(bytes, "read(length)");
    check(bytes.length <= length, `rack.input: read(${length}) must not give ${bytes.length} bytes`);
    check(bytes.length > 0 || length === 0, "rack.input: read(length) must give null at the end");
    return bytes;
  };
  const checked = {
    // Extras, such as rewind(), stay within reach.
    __proto__: new Proxy(input, { get: (target, key) => bound(target, key) }),
    read: read as Input["read"],
    async gets(...args: unknown[]) {
      check(args.length === 0, "rack.input: gets() takes no arguments");
      const line = await input.gets();
      if (line !== null) checkBytes(line, "gets()");
      return line;
    },
    close: () => input.close?.(),
    async *[Symbol.asyncIterator]() {
      for await (const chunk of input) {
        checkBytes(chunk, "iteration");
        yield chunk;
      }
    },
  } as Input;
  watchedInputs.set(checked, input);
  return checked;
}

function bound(target: object, key: string | symbol): unknown {
  const value: unknown = Reflect.get(target, key);
  return typeof value === "function" ? value.bind(target) : value;
}

export function checkedErrors(errors: ErrorStream): ErrorStream & { close(): void } {
  return {
    puts(...args: unknown[]) {
      check(args.length === 1, "rack.errors: puts() takes exactly one argument");
      errors.puts(args[0]);
    },
    write(text) {
      check(typeof text === "string", `rack.errors: write() takes a string, not ${kindOf(text)}; use puts()`);
      errors.write(text);
    },
    flush: () => errors.flush(),
    close: () => check(false, "rack.errors must never be closed: other requests share it"),
  };
}
