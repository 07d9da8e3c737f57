export { default } from "./show-exceptions.app.ts";
