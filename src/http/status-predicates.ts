/** Each question that can be asked of a status, and the statuses for which it is true. `4` stands for every 4xx. */
const QUESTIONS = {
  informational: [1],
  successful: [2],
  redirection: [3],
  clientError: [4],
  serverError: [5],
  /** A status that sends the client to `location`, which not every 3xx does. */
  isRedirect: [301, 302, 303, 307, 308],
  /** Any 2xx, as on a Fetch `Response`. */
  ok: [2],
  created: [201],
  accepted: [202],
  noContent: [204],
  movedPermanently: [301],
  badRequest: [400],
  unauthorized: [401],
  forbidden: [403],
  notFound: [404],
  methodNotAllowed: [405],
  notAcceptable: [406],
  requestTimeout: [408],
  preconditionFailed: [412],
  unprocessable: [422],
};

type Answers = { readonly [Question in keyof typeof QUESTIONS]: boolean };

export interface StatusPredicates extends Answers {}

/** The questions that one asks of a status. `RackResponse` and `MockResponse` both answer them. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the static block defines each member of the interface
export abstract class StatusPredicates {
  abstract readonly status: number;

  /** Not a status that HTTP has a class for. */
  get invalid(): boolean {
    return !(this.status >= 100 && this.status < 600);
  }

  static {
    for (const [question, statuses] of Object.entries(QUESTIONS)) {
      Object.defineProperty(StatusPredicates.prototype, question, {
        configurable: true,
        get(this: StatusPredicates) {
          return !this.invalid && (statuses.includes(this.status) || statuses.includes(Math.floor(this.status / 100)));
        },
      });
    }
  }
}
