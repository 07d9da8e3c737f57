// Layers see an origin's compressed answer as plain content, which is decoded only if one of them reads it. Until then
// its body offers the compressed answer under the key CODED, and that is what the client gets.
import type { Body, Chunk, Triple } from "./types.ts";

export const CODED: unique symbol = /* @__PURE__ */ Symbol("coded content");

export interface Coded {
  /** The compressed bytes, if they are in memory. */
  held: Chunk | undefined;
  /** The compressed answer, to use in place of `plain`, unless its body has been read. */
  restore(plain: Triple): Triple | undefined;
}

export function codedOf(body: Body): Coded | undefined {
  return (body as { [CODED]?: Coded } | undefined)?.[CODED];
}

/** The answer as the origin coded it, where no layer has read or replaced its body. */
export function asCoded(triple: Triple): Triple {
  return codedOf(triple[2])?.restore(triple) ?? triple;
}

/** The offer of a wrapper that leaves the bytes of `body` as they are. `wrap` puts it around the coded body instead. */
export function codedBehind(body: Body, wrap: (coded: Triple) => Body): Coded | undefined {
  const inner = codedOf(body);
  return (
    inner && {
      held: inner.held,
      restore(plain) {
        const coded = inner.restore(plain);
        return coded && [coded[0], coded[1], wrap(coded)];
      },
    }
  );
}
