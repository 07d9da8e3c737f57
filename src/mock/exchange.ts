import { BareExchange } from "../fetch/bare-exchange.ts";
import type { Content } from "../fetch/exchange.ts";
import { mayHaveBody } from "../fetch/request-body.ts";
import { bodySize } from "../protocol/body.ts";
import { BodyReader } from "../protocol/body-reader.ts";
import { kindOf } from "../protocol/bytes.ts";
import { isBody } from "../protocol/bytes-reader.ts";
import { describeError } from "../protocol/errors.ts";
import type { Bindings, Body, Env, ResponseHeaders } from "../protocol/types.ts";
import { buildForm, type MockParams, withQuery } from "./params.ts";

/** Describes a request, for `envFor` and `MockRequest`. */
export interface MockOptions {
  /** Default: `GET`. */
  method?: string;
  /** Request headers, in any letter case. */
  headers?: Record<string, string> | Headers;
  /** The request body, of any kind. Its `content-length` is set where its size is known. */
  body?: Body;
  /** Rack's name for `body`. */
  input?: Body;
  /** A value to send as the body, with `content-type: application/json` unless `headers` names another. */
  json?: unknown;
  /** Sent in the query of a GET or HEAD, or beside a `body`. Otherwise a form: multipart if it holds a File. */
  params?: MockParams;
  /** What the app sees as `env["fetch.bindings"]`. A test may give only those that it needs. */
  bindings?: Partial<Bindings>;
  /** Env keys are set as given: `REMOTE_ADDR`, `HTTP_ACCEPT`, `"myapp.user"`. */
  [key: Uppercase<string> | `${string}.${string}`]: unknown;
}

type MockAnswer = [status: number, headers: ResponseHeaders, content: Content];

const OPTIONS = [
  "method",
  "headers",
  "body",
  "input",
  "json",
  "params",
  "bindings",
  "lint",
  "fatal",
  "jar",
  "followRedirects",
];

function isEnvKey(key: string): boolean {
  return key.includes(".") || key === key.toUpperCase();
}

/** A slip here would reach the app as some other request, and the test would blame the app. */
function checkOptions(options: MockOptions): void {
  const unknown = Object.keys(options).find((key) => !isEnvKey(key) && !OPTIONS.includes(key));
  if (unknown) throw new TypeError(`mock: there is no option ${unknown}; use an env key or { ${OPTIONS.join(", ")} }`);
  const body: unknown = options.body ?? options.input ?? "";
  if (!isBody(body) || body instanceof FormData || body instanceof URLSearchParams) {
    throw new TypeError(
      `mock: a body can't be ${kindOf(body)}; give a form as params, and JSON as a string or as json`,
    );
  }
  if (options.json !== undefined && (options.body ?? options.input) !== undefined) {
    throw new TypeError("mock: give either json or body");
  }
}

export function absoluteUrl(url: string): string {
  return /^https?:\/\//.test(url) ? url : `http://example.org/${url.replace(/^\//, "")}`;
}

/** Request headers under lower-case names. */
export function headerRecord(headers: MockOptions["headers"] = {}): Record<string, string> {
  const lines = headers instanceof Headers ? [...headers] : Object.entries(headers);
  return Object.fromEntries(lines.map(([name, value]) => [name.toLowerCase(), value]));
}

/** A host without a socket, so that a test meets the same translation layer as a server does. */
export class MockExchange extends BareExchange<MockAnswer> {
  /** What the app has written to `rack.errors`. */
  errors = "";
  /** What the app has passed to `fetch.wait_until`. */
  readonly work: Promise<unknown>[];
  readonly #url: string;
  readonly #options: MockOptions;
  readonly #headers: Map<string, string>;
  readonly #body: BodyReader;

  constructor(url: string, options: MockOptions) {
    const work: Promise<unknown>[] = [];
    super((options.method ?? "GET").toUpperCase(), options.bindings as Bindings | undefined, {
      waitUntil: (promise) => work.push(promise),
    });
    this.work = work;
    this.#url = absoluteUrl(url);
    this.#options = options;
    checkOptions(options);
    this.#headers = new Map(Object.entries(headerRecord(options.headers)));
    let body = options.body ?? options.input;
    if (options.json !== undefined) {
      body = JSON.stringify(options.json);
      if (!this.#headers.has("content-type")) this.#headers.set("content-type", "application/json");
    }
    if (body instanceof Blob && body.type && !this.#headers.has("content-type")) {
      this.#headers.set("content-type", body.type);
    }
    if (options.params !== undefined && body === undefined && mayHaveBody(this.method)) {
      const form = buildForm(options.params);
      body = form.body;
      // A multipart type that the caller wrote lacks the boundary.
      if (body instanceof Blob || !this.#headers.has("content-type"))
        this.#headers.set("content-type", form.contentType);
    } else if (options.params !== undefined) {
      this.#url = withQuery(this.#url, options.params);
    }
    this.#body = new BodyReader(body ?? "");
    if (body === undefined) return;
    if (!mayHaveBody(this.method)) throw new TypeError(`a ${this.method} request has no body; set the method option`);
    const size = bodySize(body);
    if (size !== undefined && !this.#headers.has("content-length")) this.#headers.set("content-length", String(size));
  }

  /** Completes the env, once it exists. */
  applyOptions(): Env {
    const write = (text: string): void => {
      this.errors += text;
    };
    const puts = (message: unknown): void =>
      write(`${typeof message === "string" ? message : describeError(message)}\n`);
    this.env["rack.errors"] = { puts, write, flush() {} };
    for (const [key, value] of Object.entries(this.#options)) {
      if (isEnvKey(key)) this.env[key] = value;
    }
    return this.env;
  }

  url(): string {
    return this.#url;
  }

  header(name: string): string | undefined {
    return this.#headers.get(name);
  }

  headerNames(): Iterable<string> {
    return this.#headers.keys();
  }

  override address(): string {
    return "127.0.0.1";
  }

  signal(): undefined {
    return undefined;
  }

  protected async pull(): Promise<Uint8Array | undefined> {
    return (await this.#body.next()).value;
  }

  send(...answer: MockAnswer): MockAnswer {
    return answer;
  }
}
