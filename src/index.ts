export {
  Builder,
  type BuildOptions,
  type Layer,
  type LayerTarget,
  type MapLayer,
  type RunLayer,
  type StackEntry,
} from "./builder/builder.ts";
export type { AnyMiddleware, ArgsWithKeys, MiddlewareLike, UseLayer } from "./builder/layer.ts";
export { notFound } from "./builder/not-found.ts";
export { urlMap } from "./builder/url-map.ts";
export type { WorkKeeper } from "./fetch/exchange.ts";
export { type CommonKeys, envOf, type FetchFunction, type FromFetchOptions, fromFetch } from "./fetch/from-fetch.ts";
export { type FetchHandler, toFetch } from "./fetch/to-fetch.ts";
export { clientIp } from "./http/client.ts";
export { type ContentDispositionOptions, contentDisposition } from "./http/content-disposition.ts";
export { type CookieOptions, deleteCookieHeader, parseCookies, setCookieHeader } from "./http/cookies.ts";
export { escapeHtml } from "./http/escape-html.ts";
export { HeaderHash, type HeaderHashInit, type HeaderValues } from "./http/header-hash.ts";
export type { LimitsOptions } from "./http/limits.ts";
export { type Markup, markup } from "./http/markup.ts";
export { type MimeTypeOptions, mimeType } from "./http/mime.ts";
export { buildMultipart } from "./http/multipart/generate.ts";
export type { Part } from "./http/multipart/parts.ts";
export type { Param, Params } from "./http/params.ts";
export { bestQMatch, type QValue, qValues } from "./http/q-values.ts";
export {
  buildNestedQuery,
  buildQuery,
  type Nested,
  parseNestedQuery,
  parseQuery,
  type QueryOptions,
  type QueryValue,
} from "./http/query.ts";
export { type ByteRange, byteRanges } from "./http/ranges.ts";
export { RackRequest } from "./http/request.ts";
export type { FormParams } from "./http/request-body.ts";
export { RackResponse } from "./http/response.ts";
export { secureCompare } from "./http/secure-compare.ts";
export type { FlashMessage, Session } from "./http/session.ts";
export { STATUS_CODES, statusCode } from "./http/status.ts";
export { html, json, redirect, text } from "./http/triples.ts";
export { arachnid } from "./middleware/arachnid.ts";
export { type BasicAuthOptions, basicAuth } from "./middleware/auth/basic-auth.ts";
export { type BearerAuthOptions, bearerAuth } from "./middleware/auth/bearer-auth.ts";
export { type DigestAlgorithm, type DigestAuthOptions, digestAuth, digestHash } from "./middleware/auth/digest-auth.ts";
export { type BodyLimitOptions, bodyLimit } from "./middleware/body-limit.ts";
export { cache } from "./middleware/cache/cache.ts";
export { type MemoryCacheStoreOptions, memoryCacheStore } from "./middleware/cache/memory-store.ts";
export type { CacheOptions } from "./middleware/cache/options.ts";
export type { CacheEntry, CacheLookup, CacheStore } from "./middleware/cache/store.ts";
export { type CascadeOptions, cascade } from "./middleware/cascade.ts";
export { type CommonLoggerOptions, commonLogger } from "./middleware/common-logger.ts";
export { conditionalGet } from "./middleware/conditional-get.ts";
export { config } from "./middleware/config.ts";
export { contentLength } from "./middleware/content-length.ts";
export { type ContentTypeOptions, contentType } from "./middleware/content-type.ts";
export { type CorsOptions, cors, type OriginTest } from "./middleware/cors.ts";
export { type CsrfOptions, csrf } from "./middleware/csrf/csrf.ts";
export { type DeflaterOptions, deflater } from "./middleware/deflater/deflater.ts";
export type { Encoding } from "./middleware/deflater/encoders.ts";
export { type ErrorHandlerOptions, errorHandler, type Problem } from "./middleware/error-handler.ts";
export { type EtagOptions, etag } from "./middleware/etag.ts";
export { type EventHandler, type EventResponse, events } from "./middleware/events.ts";
export { type DirectoryOptions, directory } from "./middleware/files/directory.ts";
export { type FilesOptions, files } from "./middleware/files/files.ts";
export type { HeaderRule } from "./middleware/files/header-rules.ts";
export { type MemorySourceOptions, memorySource } from "./middleware/files/memory-source.ts";
export { type PrecompressedEncoding, type ServeStaticOptions, serveStatic } from "./middleware/files/serve-static.ts";
export type { FileSource, FolderEntry, SourceFile } from "./middleware/files/source.ts";
export { head } from "./middleware/head.ts";
export { type HostAuthorizationOptions, type HostTest, hostAuthorization } from "./middleware/host-authorization.ts";
export { type InflaterOptions, inflater } from "./middleware/inflater.ts";
export { type IpFilterOptions, ipFilter } from "./middleware/ip-filter.ts";
export { legacyHeaders } from "./middleware/legacy-headers.ts";
export { limits } from "./middleware/limits.ts";
export { LintError } from "./middleware/lint/error.ts";
export { lint } from "./middleware/lint/lint.ts";
export {
  type EventSink,
  type EventStreamOptions,
  eventStream,
  type ServerEvent,
} from "./middleware/live/event-stream.ts";
export { type RackSocket, type WebSocketOptions, webSocket } from "./middleware/live/web-socket.ts";
export { type LockOptions, lock } from "./middleware/lock.ts";
export { type Logger, type LoggerOptions, type LogLevel, logger } from "./middleware/logger.ts";
export { type MethodOverrideOptions, methodOverride } from "./middleware/method-override.ts";
export { nullLogger } from "./middleware/null-logger.ts";
export { type ProxyOptions, proxy } from "./middleware/proxy/proxy.ts";
export { type RailsCookies, type RailsCookiesOptions, railsCookies } from "./middleware/rails-cookies/rails-cookies.ts";
export { type RateLimitOptions, rateLimit } from "./middleware/rate-limit/rate-limit.ts";
export { type Include, type RecursiveOptions, recursive } from "./middleware/recursive.ts";
export { type RequestIdOptions, requestId } from "./middleware/request-id.ts";
export { type RewindableInput, type RewindableInputOptions, rewindableInput } from "./middleware/rewindable-input.ts";
export { type RuntimeOptions, runtime } from "./middleware/runtime.ts";
export { cspNonce, type SecureHeadersOptions, secureHeaders } from "./middleware/secure-headers.ts";
export { type SendfileOptions, sendfile } from "./middleware/sendfile.ts";
export type { SessionOptions, SessionSecrets } from "./middleware/session/options.ts";
export { session } from "./middleware/session/session.ts";
export { afterEveryAnswer } from "./middleware/shared/every-answer.ts";
export { ForwardRequest } from "./middleware/shared/forward-request.ts";
export type { AuthSecret } from "./middleware/shared/secret.ts";
export { type ShowExceptionsOptions, showExceptions } from "./middleware/show-exceptions/show-exceptions.ts";
export { showStatus } from "./middleware/show-status.ts";
export { type TimeoutOptions, timeout } from "./middleware/timeout.ts";
export { type TrustedProxiesOptions, trustedProxies } from "./middleware/trusted-proxies.ts";
export { after, chain, rescue } from "./protocol/app.ts";
export { bodySize, bufferedBody, closeBody, discardBody } from "./protocol/body.ts";
export {
  bodyChunks,
  bodyProxy,
  type ClosableBody,
  type ReadBodyOptions,
  readBody,
  readBodyText,
  transformBody,
} from "./protocol/body-tools.ts";
export { BadRequest } from "./protocol/errors.ts";
export { addVary, allowsBody, appendHeader, headerValue } from "./protocol/headers.ts";
export { createInput } from "./protocol/input.ts";
export {
  checkApp,
  checkBooleanOption,
  checkHeaderOption,
  checkLimitOption,
  checkOption,
  checkOptionNames,
  checkSecondsOption,
  checkWholeOption,
} from "./protocol/options.ts";
export { pathSegments } from "./protocol/path.ts";
export { type ProblemIssue, type Refusal, type RefuseOptions, refuse } from "./protocol/refusal.ts";
export type {
  App,
  AppLike,
  AppObject,
  Bindings,
  Body,
  BodyExtras,
  BodyStream,
  Chunk,
  Declarations,
  Env,
  ErrorStream,
  FinishedCallback,
  Input,
  MaybePromise,
  Middleware,
  ReadonlyTriple,
  ResponseHeaders,
  StreamingBody,
  Triple,
} from "./protocol/types.ts";
export type { HostSocket } from "./protocol/upgrade.ts";
export { type OpenApiDocument, type OpenApiInfo, openApi } from "./router/open-api.ts";
export type { PatternParams } from "./router/pattern.ts";
export { type RouterApp, router } from "./router/router.ts";
export type { AddRoute, Handler, Route, RouteInput, RouteOptions, Router } from "./router/routes.ts";
export type { Schema, SchemaIssue, SchemaOutput, SchemaResult } from "./router/schema.ts";
export { type MemoryStoreOptions, memoryStore } from "./stores/memory.ts";
export { type Count, type CounterStore, type SessionStore, type Store, StoreConflict } from "./stores/store.ts";
