// Reading a Response's `body` turns its text or bytes into a stream, which costs Deno and Bun more than the rest of a
// request. Neither has a public way to ask what a Response holds, so these look at what each shows of it. Should a
// runtime change that, the answer is false, and the stream is read.
import { builtin, onBun, onDeno } from "../protocol/runtime.ts";
import { MAX_HELD_BYTES } from "./peek.ts";

declare const Bun: { inspect(value: unknown): string };

/** Whether the content is text or bytes in memory. */
export function holdsBytes(response: Response): boolean {
  return onDeno ? holdsBytesOnDeno(response) : onBun && holdsBytesOnBun(response);
}

/** Whether the content is a Blob, as a file is on Bun. Only its console tells, which is slow. */
export function holdsBlob(response: Response): boolean {
  return onBun && /^ {2}(?:Blob|FileRef) \(/m.test(Bun.inspect(response));
}

type Hidden = Record<symbol, { body?: { streamOrStatic?: { consumed?: unknown } } } | undefined>;

/** Where Deno keeps a Response's state: the Fetch standard's record of it, and the text of `Response.json()`. */
let denoKeys: { record: symbol; text: symbol } | undefined;

function holdsBytesOnDeno(response: Response): boolean {
  denoKeys ??= { record: hiddenKey("response"), text: hiddenKey("lazy static body") };
  const { [denoKeys.record]: record, [denoKeys.text]: text } = response as unknown as Hidden;
  return typeof text === "string" || record?.body?.streamOrStatic?.consumed === false;
}

function hiddenKey(name: string): symbol {
  return Object.getOwnPropertySymbols(new Response()).find((key) => key.description === name) ?? Symbol();
}

let sizeOnBun: ((value: unknown) => number) | undefined;
let emptySize: number | undefined;

/** Bun's estimate of a Response's memory counts its status text and its bytes, and nothing for a stream or a file. */
function holdsBytesOnBun(response: Response): boolean {
  sizeOnBun ??= builtin<Record<string, typeof sizeOnBun>>("bun:jsc")?.estimateShallowMemoryUsageOf ?? (() => 0);
  emptySize ??= sizeOnBun(new Response());
  const size = sizeOnBun(response) - emptySize;
  return size > 0 && size <= MAX_HELD_BYTES && !response.statusText;
}
