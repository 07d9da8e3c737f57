import { isSecure } from "../http/client.ts";
import { givingOwn } from "../protocol/app.ts";
import { TOKEN } from "../protocol/headers.ts";
import { checkApp, checkBooleanOption, checkHeaderOption, checkOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";
import { afterEveryAnswer } from "./shared/every-answer.ts";

/** Options of `secureHeaders`. */
export interface SecureHeadersOptions {
  /** The policy, as text or by directive. The source `'nonce'` stands for each request's own. Default: none. */
  contentSecurityPolicy?: string | Readonly<Record<string, readonly string[]>>;
  /** Have browsers report breaches of the policy, and not block them. Default: `false`. */
  reportOnly?: boolean;
  /** Headers to add or change, or with `false` to leave out. Default: none. */
  headers?: Readonly<Record<string, string | false>>;
}

const HSTS = "strict-transport-security";
const NONCE_KEY = "rack.csp_nonce";
const POLICY = "secureHeaders: contentSecurityPolicy";
/** Unquoted, a keyword or a hash is a host name, and the policy quietly means something else. */
const UNQUOTED =
  / (self|none|nonce|strict-dynamic|(?:wasm-)?unsafe-(?:inline|eval|hashes)|sha\d{3}-[\w+/=-]+)(?=[ ;]|$)/;

const DEFAULTS = {
  "cross-origin-opener-policy": "same-origin-allow-popups",
  "referrer-policy": "strict-origin-when-cross-origin",
  "strict-transport-security": "max-age=31536000",
  "x-content-type-options": "nosniff",
  "x-frame-options": "SAMEORIGIN",
  "x-permitted-cross-domain-policies": "none",
};

/**
 * Adds the headers that turn on a browser's defences, where the app has not set its own.
 *
 * @example builder.use(secureHeaders, { contentSecurityPolicy: "default-src 'self'; script-src 'nonce'" })
 */
export function secureHeaders(app: App, options: SecureHeadersOptions = {}): App {
  checkApp("secureHeaders", app);
  checkOptionNames("secureHeaders", options, "contentSecurityPolicy", "reportOnly", "headers");
  const { contentSecurityPolicy, reportOnly = false, headers: changes = {} } = options;
  checkBooleanOption("secureHeaders: reportOnly", reportOnly);
  const chosen = withChanges(changes);
  const hsts = chosen.get(HSTS);
  chosen.delete(HSTS);
  const policyName = reportOnly ? "content-security-policy-report-only" : "content-security-policy";
  const policy = contentSecurityPolicy === undefined ? [] : policyText(contentSecurityPolicy).split("'nonce'");
  if (policy.length === 1) chosen.set(policyName, policy.join(""));
  const always = [...chosen];

  return givingOwn((env) => {
    if (policy.length > 1) env[NONCE_KEY] ??= btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(18))));
    return afterEveryAnswer(app, env, (response) => {
      const [status, headers] = response;
      for (const [name, value] of always) headers[name] ??= value;
      // RFC 6797 §7.2: never over plain HTTP.
      if (hsts && isSecure(env)) headers[HSTS] ??= hsts;
      // A 304's headers replace the cached ones, while the cached page keeps its old nonce.
      if (policy.length > 1 && status !== 304) headers[policyName] ??= policy.join(`'nonce-${env[NONCE_KEY]}'`);
      return response;
    });
  });
}

/**
 * This request's nonce, behind a `secureHeaders` whose policy has the source `'nonce'`.
 *
 * @example return html(`<script nonce="${cspNonce(env)}">start()</script>`);
 */
export function cspNonce(env: Env): string {
  const nonce = env[NONCE_KEY];
  if (typeof nonce === "string") return nonce;
  throw new Error("cspNonce: there is no nonce; use secureHeaders first, with 'nonce' in its contentSecurityPolicy");
}

function isRecord(value: unknown): boolean {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function withChanges(changes: NonNullable<SecureHeadersOptions["headers"]>): Map<string, string> {
  checkOption("secureHeaders: headers", changes, isRecord(changes), "a plain object");
  const chosen = new Map(Object.entries(DEFAULTS));
  for (const [name, value] of Object.entries(changes)) {
    checkOption("secureHeaders: a name in headers", name, TOKEN.test(name), "a header's name");
    if (value === false) chosen.delete(name.toLowerCase());
    else {
      checkHeaderOption(`secureHeaders: headers["${name}"]`, value);
      chosen.set(name.toLowerCase(), value);
    }
  }
  return chosen;
}

function policyText(policy: NonNullable<SecureHeadersOptions["contentSecurityPolicy"]>): string {
  checkOption(POLICY, policy, typeof policy === "string" || isRecord(policy), "text, or an object of directives");
  const text = typeof policy === "string" ? policy : Object.entries(policy).map(directive).join("; ");
  const line = text.trim().replace(/\s+/g, " ");
  checkHeaderOption(POLICY, line);
  const bare = UNQUOTED.exec(line)?.[1];
  if (bare) throw new TypeError(`${POLICY} has ${bare} without its quotes; write '${bare}'`);
  return line;
}

function directive([name, sources]: [string, readonly string[]]): string {
  checkOption(`${POLICY}: a directive`, name, /^[a-z][a-z-]*$/i.test(name), "a name such as script-src");
  const valid = Array.isArray(sources) && sources.every((source) => typeof source === "string" && !/[;,]/.test(source));
  checkOption(`${POLICY}: ${name}`, sources, valid, "an array of sources, without ; or ,");
  const dashed = name.replace(/(?<=[a-z])[A-Z]/g, "-$&").toLowerCase();
  return [dashed, ...sources].join(" ");
}
