// nginx and Varnish, as caches in front of an origin.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { launch, newPlace, type Server } from "./server.ts";

export type Gateway = "nginx" | "varnish";

const nginxConfig = (port: number, upstream: string): string => `
daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; keepalive_requests 1000000000; open_file_cache max=16;
  ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`).join(" ")}
  proxy_cache_path cache keys_zone=pages:1m;
  server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; proxy_cache pages; } }
}`;

export async function startGateway(gateway: Gateway, upstream: string): Promise<Server> {
  const place = await newPlace();
  const { folder, port } = place;
  if (gateway === "nginx") {
    await writeFile(join(folder, "nginx.conf"), nginxConfig(port, upstream));
    return launch("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], place);
  }
  const addresses = ["-a", `127.0.0.1:${port}`, "-b", new URL(upstream).host, "-T", "none"];
  return launch("varnishd", ["-j", "none", "-F", ...addresses, "-n", folder, "-s", "malloc,16m"], place);
}
