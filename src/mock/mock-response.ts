import { StatusPredicates } from "../http/status-predicates.ts";
import type { ResponseHeaders } from "../protocol/types.ts";
import { type MockCookie, parseSetCookies } from "./cookies.ts";

/** A response as a client would get it, read to its end. */
export class MockResponse extends StatusPredicates {
  readonly status: number;
  /** Lower-case names. `set-cookie` is an array; every other value is a string. */
  readonly headers: ResponseHeaders;
  readonly bytes: Uint8Array;
  /** What the app wrote to `rack.errors`. */
  readonly errors: string;
  /** The URL that gave this answer, which after a followed redirect is not the one that was asked for. */
  readonly url: string;

  constructor(status: number, headers: ResponseHeaders, bytes: Uint8Array, errors = "", url = "") {
    super();
    this.status = status;
    this.headers = headers;
    this.bytes = bytes;
    this.errors = errors;
    this.url = url;
  }

  /** The body, decoded as UTF-8. */
  get body(): string {
    return new TextDecoder().decode(this.bytes);
  }

  /** The cookies that the response sets, by name. */
  get cookies(): Record<string, MockCookie> {
    return parseSetCookies([this.headers["set-cookie"] ?? []].flat());
  }

  json(): unknown {
    return JSON.parse(this.body);
  }
}
