import type { Env } from "../../protocol/types.ts";

/**
 * Where `cache` puts a list, to which each `session` inside it adds its own. A session may be opened on a copy of the env,
 * as under `recursive`, and every copy shares the list.
 */
export const OPENED_SESSIONS_KEY = "rack.session.opened";

export function openedSessions(env: Env): object[] | undefined {
  return env[OPENED_SESSIONS_KEY] as object[] | undefined;
}
