import { decodeHeader } from "../fetch/header-text.ts";
import { respond } from "../fetch/respond.ts";
import { Transfer, toStream } from "../fetch/transfer.ts";
import { lint } from "../middleware/lint/lint.ts";
import { asApp } from "../protocol/app.ts";
import { bodySize } from "../protocol/body.ts";
import { readBody } from "../protocol/body-tools.ts";
import { BadRequest, BodyClosed } from "../protocol/errors.ts";
import { appendHeader } from "../protocol/headers.ts";
import { checkOption } from "../protocol/options.ts";
import type { App, AppLike, ResponseHeaders } from "../protocol/types.ts";
import { CookieJar } from "./cookie-jar.ts";
import { absoluteUrl, headerRecord, MockExchange, type MockOptions } from "./exchange.ts";
import { MockResponse } from "./mock-response.ts";

/** Describes a request, and how strictly `MockRequest` judges the app. */
export interface MockRequestOptions extends MockOptions {
  /** Run the app inside `lint`. Default: `false`. */
  lint?: boolean;
  /** Reject if the app writes to `rack.errors`. Default: `false`. */
  fatal?: boolean;
  /** Sends its cookies, and keeps those that the app sets. Default: none. */
  jar?: CookieJar;
  /** Follow up to 20 redirects as a browser does. One that leads to another host is returned. Default: `false`. */
  followRedirects?: boolean;
}

/** The Fetch standard's statuses and limit. */
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;

/**
 * Calls an app as a server would, with no socket. A `BadRequest` becomes its response; any other error, from the app or
 * its body, rejects, so that a test shows the cause and not a 500. Work given to `fetch.wait_until` is awaited.
 *
 * @example
 * const response = await new MockRequest(app).post("/notes", { body: "milk", lint: true });
 * expect(response.status).toBe(201);
 */
export class MockRequest {
  readonly #app: App;
  readonly #defaults: MockRequestOptions;

  /** `defaults` apply to every request. A request's own options win, and its headers are added to theirs. */
  constructor(app: AppLike, defaults: MockRequestOptions = {}) {
    this.#app = asApp(app);
    this.#defaults = defaults;
  }

  get(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("GET", url, options);
  }

  post(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("POST", url, options);
  }

  put(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("PUT", url, options);
  }

  patch(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("PATCH", url, options);
  }

  delete(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("DELETE", url, options);
  }

  head(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("HEAD", url, options);
  }

  options(url?: string, options?: MockRequestOptions): Promise<MockResponse> {
    return this.request("OPTIONS", url, options);
  }

  async request(method: string, url = "/", options: MockRequestOptions = {}): Promise<MockResponse> {
    const headers = { ...headerRecord(this.#defaults.headers), ...headerRecord(options.headers) };
    let request: MockRequestOptions = { ...this.#defaults, ...options, headers, method: method.toUpperCase() };
    const { jar, followRedirects } = request;
    checkOption("mock: jar", jar, jar === undefined || jar instanceof CookieJar, "a new CookieJar()");
    let response = await this.#send(absoluteUrl(url), request);
    for (let count = 0; followRedirects; count++) {
      const target = redirectTarget(response);
      if (!target) break;
      if (count === MAX_REDIRECTS) throw new Error(`mock: over ${MAX_REDIRECTS} redirects, the last to ${target}`);
      request = redirected(request, response.status);
      response = await this.#send(target, request, response.errors);
    }
    return response;
  }

  async #send(url: string, options: MockRequestOptions, earlierErrors = ""): Promise<MockResponse> {
    const app = options.lint ? lint(this.#app) : this.#app;
    const sent = headerRecord(options.headers);
    const host = (options.HTTP_HOST as string | undefined) ?? sent.host;
    // Cookies and redirects go by the host that the app is told.
    const onHost = (address: string): string => (host ? address.replace(/(?<=\/\/)[^/?#]*/, () => host) : address);
    const cookies = options.jar?.header(onHost(url));
    if (cookies) sent.cookie = sent.cookie ? `${sent.cookie}; ${cookies}` : cookies;
    const exchange = new MockExchange(url, { ...options, headers: sent });
    let failure: unknown;
    const [status, wire, content] = await respond((env) => {
      exchange.applyOptions();
      env["rack.response_finished"].push((_env, _status, _headers, error) => {
        failure = error;
      });
      return app(env);
    }, exchange);

    const body = content instanceof Transfer ? toStream(content) : (content ?? "");
    const bytes = await readBody(body).catch((error) => Promise.reject(error instanceof BodyClosed ? failure : error));
    while (exchange.work.length > 0) await Promise.all(exchange.work.splice(0));
    if (failure !== undefined && !(failure instanceof BadRequest)) throw failure;
    if (options.fatal && exchange.errors) throw new Error(`the app wrote to rack.errors: ${exchange.errors}`);

    const headers: ResponseHeaders = {};
    for (const [name, value] of Object.entries(wire)) {
      const values = [value].flat().map(decodeHeader);
      appendHeader(headers, name, name === "set-cookie" ? values : values.join(", "));
    }
    for (const line of [headers["set-cookie"] ?? []].flat()) options.jar?.set(line, onHost(url));
    return new MockResponse(status, headers, bytes, earlierErrors + exchange.errors, onHost(exchange.url()));
  }
}

/** Where a redirect leads, unless that is another host, which this app does not stand for. */
function redirectTarget({ status, headers: { location }, url }: MockResponse): string | undefined {
  if (!REDIRECTS.includes(status) || location === undefined) return undefined;
  const target = new URL(location as string, url);
  target.hash = "";
  return /^https?:$/.test(target.protocol) && target.hostname === new URL(url).hostname ? target.href : undefined;
}

/** The request that a browser makes next. The new URL brings its own query. */
function redirected(request: MockRequestOptions, status: number): MockRequestOptions {
  const { body, input, json, params, ...bare } = request;
  const { method } = request;
  if (method === "GET" || method === "HEAD") return bare;
  if (status === 303 || (method === "POST" && status < 303)) {
    const headers = Object.entries(headerRecord(bare.headers)).filter(([name]) => !name.startsWith("content-"));
    return { ...bare, method: "GET", headers: Object.fromEntries(headers) };
  }
  const content = body ?? input;
  if (content !== undefined && bodySize(content) === undefined) {
    throw new TypeError(`mock: a ${status} asks for the body again, which a stream can't give; send bytes or text`);
  }
  return content === undefined && json === undefined ? request : { ...bare, body: content, json };
}
