import { BadRequest } from "../../protocol/errors.ts";
import type { Triple } from "../../protocol/types.ts";

/** Thrown by what can't return a promise, to hand `errorHandler` the answer that its async `render` has begun. */
export class PendingRefusal extends BadRequest {
  readonly answer: Promise<Triple>;

  constructor(message: string, status: number, answer: Promise<Triple>) {
    super(message, status);
    this.answer = answer;
  }
}
