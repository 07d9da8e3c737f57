import { Builder, errorHandler, json } from "edge-rack";
import { jwt } from "edge-rack/jwt";

const { SECRET, KEYS } = process.env;
const show = (env) => json({ user: env.REMOTE_USER, claims: env["rack.jwt"] });
const expected = { issuer: "https://id.example.com", audience: ["notes", () => "admin"] };

export default new Builder()
  .use(errorHandler)
  .map("/secret", (b) => b.use(jwt, { secret: ["n".repeat(32), () => SECRET], ...expected }).run(show))
  .map("/keys", (b) => b.use(jwt, { jwksUrl: (env) => `${KEYS}${env.PATH_INFO}`, ...expected }).run(show))
  .toApp();
