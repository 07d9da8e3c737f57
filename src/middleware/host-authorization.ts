import { requestHost } from "../http/client.ts";
import { chain, passingOn } from "../protocol/app.ts";
import { checkApp, checkOption, checkOptionNames } from "../protocol/options.ts";
import { refuse } from "../protocol/refusal.ts";
import type { App, Env, MaybePromise, Triple } from "../protocol/types.ts";

/** Decides whether `hostAuthorization` allows a host. */
export type HostTest = (host: string, env: Env) => MaybePromise<boolean>;

/** Options of `hostAuthorization`. */
export interface HostAuthorizationOptions {
  /** `example.com`, `*.example.com` (its subdomains) or `.example.com` (both), on any port; or a test. */
  hosts: readonly string[] | HostTest;
  /** Requests for which this gives `true` pass unchecked, such as a load balancer's. Default: none. */
  skip?: (env: Env) => MaybePromise<boolean>;
}

const HOST = /^(?:[\w-]+(?:\.[\w-]+)*|\[[\da-f:.]+\])$/;

/**
 * Answers 403 to a request for a host that is not yours, which stops DNS rebinding and forged links in e-mails.
 *
 * @example builder.use(hostAuthorization, { hosts: [".example.com", "localhost"] })
 */
export function hostAuthorization(app: App, options: HostAuthorizationOptions): App {
  checkApp("hostAuthorization", app);
  checkOptionNames("hostAuthorization", options, "hosts", "skip");
  const { hosts, skip } = options;
  const allows = typeof hosts === "function" ? hosts : matcher(hosts);
  checkOption("hostAuthorization: skip", skip, skip === undefined || typeof skip === "function", "a function of env");

  const admit = (host: string, env: Env, next: App): MaybePromise<Triple> =>
    chain(HOST.test(host) && allows(host, env), (verdict) =>
      verdict === true ? next(env) : refuse(env, 403, `Forbidden: ${host} is not among hostAuthorization's hosts\n`),
    );
  // The app may use either host. And a rebinding page comes from loopback, so its forwarded host would be believed.
  const guarded: App = (env) => {
    const sent = canonical(env.HTTP_HOST?.replace(/:\d*$/, "") ?? env.SERVER_NAME);
    const forwarded = canonical(requestHost(env));
    return admit(sent, env, forwarded === sent ? app : () => admit(forwarded, env, app));
  };
  return passingOn(
    app,
    skip ? (env) => chain(skip(env), (skipped) => (skipped === true ? app(env) : guarded(env))) : guarded,
  );
}

function canonical(host: string): string {
  return host.toLowerCase().replace(/\.$/, "");
}

function matcher(hosts: readonly string[]): HostTest {
  const listed = Array.isArray(hosts) && hosts.length > 0;
  checkOption("hostAuthorization: hosts", hosts, listed, "an array of one host or more, or a function");
  const exact = new Set<string>();
  const suffixes: string[] = [];
  for (const entry of hosts) {
    const [, wildcard, name] = /^(\*?\.)?([^\s:/?#@*]+|\[[^\]]+\])$/.exec(typeof entry === "string" ? entry : "") ?? [];
    const host = name && URL.canParse(`http://${name}`) ? canonical(new URL(`http://${name}`).hostname) : "";
    checkOption(
      "hostAuthorization: a host",
      entry,
      HOST.test(host),
      "like example.com or [::1], with no scheme or port",
    );
    if (wildcard) suffixes.push(`.${host}`);
    if (wildcard !== "*.") exact.add(host);
  }
  return (host) => exact.has(host) || suffixes.some((suffix) => host.endsWith(suffix));
}
