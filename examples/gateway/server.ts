// npm run start:gateway [-- <the URL of your own site>]
import process from "node:process";
import { serve } from "edge-rack/node";
import { gateway } from "./app.ts";
import { startOrigin } from "./origin.ts";

const origin = process.argv[2] ?? (await startOrigin());
const token = crypto.randomUUID();
const { url } = await serve(gateway(origin, token), { port: Number(process.env.PORT ?? 9292), hostname: "127.0.0.1" });
console.log(`Listening on ${url}, in front of ${origin}

Ask twice, and compare the cache-status headers:
  curl -i ${url}/news
Purge what is tagged "news":
  curl -X POST -H "authorization: Bearer ${token}" ${url}/purge/news`);
