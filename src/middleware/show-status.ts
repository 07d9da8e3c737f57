import { markup } from "../http/markup.ts";
import { STATUS_CODES } from "../http/status.ts";
import { after } from "../protocol/app.ts";
import { bodySize, discardBody } from "../protocol/body.ts";
import { describeError } from "../protocol/errors.ts";
import { allowsBody, headerValue } from "../protocol/headers.ts";
import { checkApp } from "../protocol/options.ts";
import type { App, Env, Triple } from "../protocol/types.ts";
import { statusPage } from "./shared/page.ts";

/** These describe the body that the page replaces. */
const STALE_HEADERS = ["content-encoding", "content-disposition", "content-language", "etag", "last-modified"];

/**
 * Gives a page to 4xx and 5xx responses whose body is empty. Text in `env["rack.showstatus.detail"]` is shown on it,
 * and asks for the page whatever the status and body.
 *
 * @example
 * builder.use(showStatus).run((env) => {
 *   env["rack.showstatus.detail"] = "That order was cancelled.";
 *   return [410, {}, []];
 * });
 */
export function showStatus(app: App): App {
  checkApp("showStatus", app);
  return (env) =>
    after(app(env), (response) => {
      const [status, headers, body] = response;
      const detail = env["rack.showstatus.detail"];
      if (!(detail ? allowsBody(status) : status >= 400 && isEmpty(response))) return response;
      discardBody(env, body);
      for (const name of STALE_HEADERS) delete headers[name];
      const [, pageHeaders, html] = pageFor(env, status, detail);
      // The app's own policy wins: it may be the stricter one.
      if (headers["content-security-policy"]) delete pageHeaders["content-security-policy"];
      return [status, { ...headers, ...pageHeaders }, html];
    });
}

/** The declared length comes first, because an answer to HEAD may have left its body out. */
function isEmpty([, headers, body]: Triple): boolean {
  return Number(headerValue(headers, "content-length") ?? bodySize(body)) === 0;
}

function pageFor(env: Env, status: number, detail: unknown): Triple {
  const reason = STATUS_CODES[status] ?? `Status ${status}`;
  // Visitors see this page, so an error shows no stack.
  const text = detail instanceof Error ? detail.message : detail;
  // HEAD must declare the length of the page that GET would send.
  const method = env.REQUEST_METHOD === "HEAD" ? "GET" : env.REQUEST_METHOD;
  const more = markup`
${Boolean(text) && markup`<p class="detail">${typeof text === "string" ? text : describeError(text)}</p>`}
<p class="soft"><code>${method} ${env.SCRIPT_NAME}${env.PATH_INFO}</code></p>`;
  return statusPage(status, reason, more);
}
