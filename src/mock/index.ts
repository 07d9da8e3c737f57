export { CookieJar } from "./cookie-jar.ts";
export type { MockCookie } from "./cookies.ts";
export { envFor } from "./env-for.ts";
export type { MockOptions } from "./exchange.ts";
export { MockRequest, type MockRequestOptions } from "./mock-request.ts";
export { MockResponse } from "./mock-response.ts";
export type { MockParams } from "./params.ts";
