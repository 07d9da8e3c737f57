import { json, RackRequest } from "edge-rack";

export default async (env) => json(await new RackRequest(env)[env.PATH_INFO.slice(1)]());
