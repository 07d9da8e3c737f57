import { toLazyStream } from "../../fetch/request-from-env.ts";
import { readSmallUpload } from "../../fetch/small-upload.ts";
import type { Env } from "../../protocol/types.ts";

/** A body this small goes in one piece, so that every runtime declares its length; some origins refuse chunks. */
export const SENT_WHOLE_BYTES = 65_536;

interface UploadWatcher {
  progress(): void;
  /** The client's body failed, which is no fault of the origin's. */
  fail(error: unknown): void;
}

/** The request body, as `fetch()` should be given it. */
export async function uploadOf(env: Env, watcher: UploadWatcher): Promise<Uint8Array | ReadableStream> {
  const small = readSmallUpload(env);
  if (small) return small;
  const input = env["rack.input"];
  const length = Number(env.CONTENT_LENGTH);
  if (length <= SENT_WHOLE_BYTES) return input.read();
  const chunks = input[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return new Uint8Array();

  async function* rest(): AsyncGenerator<Uint8Array> {
    try {
      for (let next = first; !next.done; next = await chunks.next()) {
        watcher.progress();
        yield next.value;
      }
    } catch (error) {
      watcher.fail(error);
      throw error;
    }
  }
  return toLazyStream(rest(), length || undefined);
}
