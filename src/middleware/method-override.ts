import { decodeFormComponent } from "../http/form-encoding.ts";
import { limitsOf } from "../http/limits.ts";
import { parseMediaType } from "../http/media-type.ts";
import { multipartParts } from "../http/multipart/parts.ts";
import { Replay, sentMethod } from "../http/replay.ts";
import { MULTIPART_FORMS, multipartLimits } from "../http/request-body.ts";
import { chain, passingOn } from "../protocol/app.ts";
import { BadRequest } from "../protocol/errors.ts";
import { createInput } from "../protocol/input.ts";
import { checkApp, checkLimitOption, checkOptionNames } from "../protocol/options.ts";
import type { App, Env } from "../protocol/types.ts";

/** Options of `methodOverride`. */
export interface MethodOverrideOptions {
  /** How far into a form to look for `_method`. With 0, only the header counts. Default: 1 MB. */
  bytes?: number;
}

const METHODS = ["GET", "HEAD", "PUT", "POST", "DELETE", "OPTIONS", "PATCH", "LINK", "UNLINK"];
const ENCODED_FIELD = /(?:^|&)(?:_|%5[fF])method=([^&]*)/g;

/**
 * Lets a POST name another method, in a `_method` form field or an `x-http-method-override` header. The app can still
 * read the body from its first byte, in any way.
 *
 * @example builder.use(methodOverride) // <input type="hidden" name="_method" value="delete">
 */
export function methodOverride(app: App, options: MethodOverrideOptions = {}): App {
  checkApp("methodOverride", app);
  checkOptionNames("methodOverride", options, "bytes");
  const { bytes = 2 ** 20 } = options;
  checkLimitOption("methodOverride: bytes", bytes);
  return passingOn(app, (env) => {
    if (env.REQUEST_METHOD !== "POST") return app(env);
    return chain(methodField(env, bytes), (field) => {
      const method = (field ?? env.HTTP_X_HTTP_METHOD_OVERRIDE)?.toUpperCase();
      if (method && METHODS.includes(method)) {
        env["rack.methodoverride.original_method"] = sentMethod(env);
        env.REQUEST_METHOD = method;
      }
      return app(env);
    });
  });
}

/** The form's last `_method`, so that a submit button can overrule a hidden field. */
function methodField(env: Env, bytes: number): Promise<string | undefined> | undefined {
  if (bytes === 0 || env.CONTENT_LENGTH === "0") return undefined;
  const { type } = parseMediaType(env.CONTENT_TYPE ?? "");
  const small = Number(env.CONTENT_LENGTH) <= bytes;
  const multipart = MULTIPART_FORMS.includes(type);
  // Rack takes a POST without a type for a form. One that is large or streamed is an upload.
  if (!multipart && type !== "application/x-www-form-urlencoded" && !(type === "" && small)) return undefined;

  const replay = new Replay(env["rack.input"], bytes);
  env["rack.input"] = createInput(replay.read({ keep: false }));
  const start = new Start(replay, bytes);
  return multipart ? multipartField(env, start, small) : encodedField(start);
}

/** The first bytes of a body: exactly so many, so that the answer can't depend on how the network cut them up. */
class Start implements AsyncIterable<Uint8Array> {
  /** Whether the body goes on. */
  cut = false;
  /** Whether the upload itself failed, as opposed to its parsing. */
  broken = false;
  readonly #replay: Replay;
  #room: number;

  constructor(replay: Replay, bytes: number) {
    this.#replay = replay;
    this.#room = bytes;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    try {
      for await (const chunk of this.#replay.read({ keep: true })) {
        this.cut = chunk.length > this.#room;
        yield chunk.subarray(0, this.#room);
        if (this.cut) return;
        this.#room -= chunk.length;
      }
    } catch (error) {
      this.broken = true;
      throw error;
    }
  }
}

async function encodedField(start: Start): Promise<string | undefined> {
  const decoder = new TextDecoder();
  let text = "";
  for await (const chunk of start) text += decoder.decode(chunk, { stream: true });
  if (start.cut) text = text.slice(0, text.lastIndexOf("&") + 1);
  let value: string | undefined;
  for (const match of text.matchAll(ENCODED_FIELD)) value = match[1];
  return value && decodeFormComponent(value);
}

async function multipartField(env: Env, start: Start, small: boolean): Promise<string | undefined> {
  let value: string | undefined;
  try {
    for await (const part of multipartParts(start, env.CONTENT_TYPE ?? "", multipartLimits(limitsOf(env)))) {
      // The app gets a large upload as it arrives.
      if (part.filename && !small) break;
      if (part.name === "_method" && part.filename === undefined) value = await part.text();
    }
  } catch (error) {
    // A malformed form is for the app to refuse, if it parses it.
    if (start.broken || !(error instanceof BadRequest)) throw error;
  }
  return value;
}
