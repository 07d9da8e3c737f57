export { orDiscard } from "./held-body.ts";
