/** A value, or a promise of one. */
export type MaybePromise<T> = T | Promise<T>;

/** A piece of a body. Strings are sent as UTF-8. */
export type Chunk = string | Uint8Array;

/** Response headers: lower-case names; an array is sent as several values. */
export type ResponseHeaders = Record<string, string | string[]>;

/** What a streaming body writes to. */
export interface BodyStream {
  /** Resolves once the chunk has been taken. Rejects when the client has left. */
  write(chunk: Chunk): Promise<void>;
  /** Ends the response, after the chunks written so far. */
  close(): void;
  readonly closed: boolean;
  /** Aborts when the response is over, for whatever reason. */
  readonly signal: AbortSignal;
}

/** Rack's streaming body. It ends at `stream.close()`, or when the promise that it returns settles. */
export type StreamingBody = (stream: BodyStream) => unknown;

/** What any body object may carry besides its content. */
export interface BodyExtras {
  /** Runs exactly once: at the end, on an error, when the client leaves, or when a layer discards the body. */
  close?(): unknown;
  /** The local file that has the same bytes, for `sendfile`. */
  toPath?(): string | undefined;
  /** The size in bytes, where it is known without reading. */
  readonly byteLength?: number | undefined;
  /** The media type, as a Blob has. It is sent when the headers name none. */
  readonly type?: string | undefined;
}

/** A response's content: in memory, or live. Its `close()`, if it has one, runs exactly once. */
export type Body =
  | string
  | ((Uint8Array | Blob | ReadableStream<Chunk> | Iterable<Chunk> | AsyncIterable<Chunk> | StreamingBody) & BodyExtras);

/** What an app answers. */
export type Triple = [status: number, headers: ResponseHeaders, body: Body];

/** A triple as user code may return it: frozen, or shared between requests. */
export type ReadonlyTriple = readonly [
  status: number,
  headers: Readonly<Record<string, string | readonly string[]>>,
  body: Body,
];

/** The request body, `env["rack.input"]`. */
export interface Input extends AsyncIterable<Uint8Array> {
  /** All that is left; empty at the end. */
  read(): Promise<Uint8Array>;
  /** `length` bytes, fewer only at the end, and then `null`. */
  read(length: number): Promise<Uint8Array | null>;
  /** The next line with its line feed, or `null` at the end. */
  gets(): Promise<Uint8Array | null>;
  /** Says that the rest is not needed. */
  close(): void;
}

/** The error log, `env["rack.errors"]`. */
export interface ErrorStream {
  puts(message: unknown): void;
  write(text: string): void;
  flush(): void;
}

/**
 * A callback in `env["rack.response_finished"]`. `error` is what the app or its body threw, or says that the client
 * left; else it is `undefined`.
 */
export type FinishedCallback = (env: Env, status: number, headers: ResponseHeaders, error: unknown) => unknown;

/** One request. Middleware keeps its own data under keys that contain a dot. */
export interface Env {
  REQUEST_METHOD: string;
  SCRIPT_NAME: string;
  PATH_INFO: string;
  QUERY_STRING: string;
  SERVER_NAME: string;
  SERVER_PORT: string;
  SERVER_PROTOCOL: string;
  REMOTE_ADDR?: string;
  CONTENT_TYPE?: string;
  CONTENT_LENGTH?: string;
  "rack.url_scheme": string;
  "rack.input": Input;
  "rack.errors": ErrorStream;
  /** Callbacks that run, last first, once the response is over. */
  "rack.response_finished": FinishedCallback[];
  /** The request as the runtime gave it. */
  "fetch.request": Request;
  /** A Worker's `env`, or Hono's `c.env`; an empty object elsewhere. */
  "fetch.bindings": Bindings;
  /** Keeps work alive after the response, and logs its failure. */
  "fetch.wait_until": (promise: Promise<unknown>) => void;
  [header: `HTTP_${string}`]: string | undefined;
  [key: string]: unknown;
}

/** Augment this interface to give your Worker's bindings their types. */
export interface Bindings {
  [name: string]: unknown;
}

/** An app. `Keys` are the env keys that it relies on besides the standard ones. */
export type App<Keys = unknown> = (env: Env & Keys) => MaybePromise<Triple>;

/** An app written as an object, which is also how a class middleware receives the next layer. */
export interface AppObject<Keys = unknown> {
  call: (env: Env & Keys) => MaybePromise<Triple>;
}

/** Whatever is accepted where an app is wanted. */
export type AppLike<Keys = unknown> =
  | (((env: Env & Keys) => MaybePromise<ReadonlyTriple>) & { apply: object })
  // Every function has a `call` too, so `apply` is what tells the compiler which of the two it is looking at.
  | { call: (env: Env & Keys) => MaybePromise<ReadonlyTriple>; apply?: never };

/** Lets `toApp()` check at run time the order that a middleware's signature lets the compiler check. */
export interface Declarations {
  /** Env keys that the middleware sets for the layers inside it. */
  provides?: readonly string[];
  /** Env keys that a layer outside it must provide. */
  needs?: readonly string[];
  /** Receive the inner triple as it was returned, not a lower-cased copy. For checkers such as `lint`. */
  raw?: boolean;
}

/** A middleware function. What its inner app may rely on is what it provides; what it relies on is what it needs. */
export type Middleware<Args extends unknown[] = [], Provides = unknown, Needs = unknown> = ((
  app: App<Provides>,
  ...args: Args
) => App<Needs>) &
  Declarations;
