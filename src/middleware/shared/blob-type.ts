export { keepBlobType } from "./held-body.ts";
