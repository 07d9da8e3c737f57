import { Exchange } from "./exchange.ts";
import { encodeHeader } from "./header-text.ts";
import { mayHaveBody } from "./request-body.ts";
import { newRequest, toLazyStream } from "./request-from-env.ts";
import { pathStart } from "./target.ts";

/** An exchange on a host that has no Request of its own. It makes one only if the app asks for it. */
export abstract class BareExchange<Sent> extends Exchange<Sent> {
  #request: Request | undefined;
  #firstReader: string | undefined;

  abstract override signal(): AbortSignal | undefined;

  override requestUrl(): string {
    const url = this.url();
    const start = pathStart(url);
    const host = this.header("host");
    return host ? `${url.slice(0, url.indexOf("//"))}//${host}${url.slice(start)}` : url;
  }

  override copyHeaders(): Headers {
    const headers = new Headers({ host: this.env.HTTP_HOST ?? "" });
    for (const name of this.headerNames()) headers.set(name, encodeHeader(this.header(name) ?? ""));
    return headers;
  }

  request(): Request {
    if (this.#request) return this.#request;
    // Fetch refuses to make a request with one of these methods, though a server can receive one.
    const forbidden = /^(CONNECT|TRACE|TRACK)$/.test(this.method);
    const body = mayHaveBody(this.method) ? toLazyStream(this.#chunks()) : null;
    const init = { method: forbidden ? "POST" : this.method, headers: this.copyHeaders(), body };
    const url = this.requestUrl();
    // An invalid Host is refused before the app runs, but the env of that answer may still be listed.
    this.#request = newRequest(URL.canParse(url) ? url : "http://localhost/", init, this.signal());
    return forbidden ? Object.defineProperty(this.#request, "method", { value: this.method }) : this.#request;
  }

  /** As with a runtime's own Request, the body belongs to whoever reads first. */
  override async readChunk(reader: "input" | "request" = "input"): Promise<Uint8Array | undefined> {
    this.#firstReader ??= reader;
    if (this.#firstReader !== reader) throw new TypeError("the request body is already used");
    return await super.readChunk();
  }

  async *#chunks(): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.readChunk("request"); chunk; chunk = await this.readChunk("request")) yield chunk;
  }
}
