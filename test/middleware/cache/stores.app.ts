import { memoryCacheStore } from "edge-rack";
import { workersCacheStore } from "edge-rack/cloudflare";
import { siteOver } from "./site.ts";

export default siteOver(process.env.STORE === "workers" ? workersCacheStore() : memoryCacheStore());
