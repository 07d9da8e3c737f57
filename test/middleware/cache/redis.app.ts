import { redisCacheStore } from "edge-rack/redis";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { siteOver } from "./site.ts";

const { CLIENT, REDIS_URL: url } = process.env;
const ignore = () => {};

const CLIENTS = {
  redis: () => createClient({ url }).on("error", ignore).connect(),
  ioredis: () => new Redis(url).on("error", ignore),
  bun: () => new Bun.RedisClient(url),
};

export default siteOver(redisCacheStore(await CLIENTS[CLIENT](), { timeoutSeconds: 20 }));
