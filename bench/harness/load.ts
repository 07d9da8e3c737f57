import { execFile } from "node:child_process";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { core, required, type Server } from "./server.ts";

export interface BenchRequest {
  path?: string;
  headers?: Record<string, string>;
  /** With a body, the request is a POST. */
  body?: Buffer<ArrayBuffer>;
}

export interface Sample {
  /** The server's CPU time for one request, in microseconds. */
  cpu: number;
  requests: number;
  perSecond: number;
  /** In milliseconds. */
  p99: number;
}

/** With `host`, twelve headers, as Chrome sends them for a `fetch()`. */
export const BROWSER_HEADERS = {
  "user-agent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
  accept: "*/*",
  "accept-encoding": "gzip, deflate, br, zstd",
  "accept-language": "en-GB,en;q=0.9",
  origin: "https://app.example.com",
  referer: "https://app.example.com/orders",
  "sec-ch-ua": '"Chromium";v="140", "Not=A?Brand";v="24"',
  "sec-ch-ua-platform": '"Linux"',
  "sec-fetch-dest": "empty",
  "sec-fetch-mode": "cors",
  "sec-fetch-site": "same-site",
};

/**
 * Sends the prepared requests in turn, and ends with a line of JSON. wrk's own limit is whole seconds, and drops the
 * requests in flight, whose CPU would be counted. So each connection falls silent when time is up, and the last ends wrk.
 */
const script = (count: number): string => `
local ffi = require("ffi")
ffi.cdef("int gettimeofday(long *time, void *zone); int getpid(); int kill(int pid, int signal);")
local time, SIGINT = ffi.new("long[2]"), 2
local function now() ffi.C.gettimeofday(time, nil); return tonumber(time[0]) + tonumber(time[1]) / 1e6 end
local requests, turn, busy, deadline = {}, 0
function init(args)
  for index = 1, ${count} do
    local file = io.open(index .. ".http", "rb")
    requests[index] = file:read("*a")
    file:close()
  end
  busy, deadline = tonumber(args[1]), now() + tonumber(args[2])
end
function request()
  if now() < deadline then turn = turn % ${count} + 1; return requests[turn] end
  busy = busy - 1
  if busy == 0 then wrk.thread:stop(); ffi.C.kill(ffi.C.getpid(), SIGINT) end
  return ""
end
function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format("[%d, %d, %d, %d]", summary.requests, summary.duration, latency:percentile(99), failed))
end`;

/** Writes what wrk is to send into `folder`. */
export async function prepareLoad(folder: string, server: Server, requests: BenchRequest[]): Promise<void> {
  await mkdir(folder);
  await writeFile(join(folder, "load.lua"), script(requests.length));
  for (const [index, { path = "/", headers, body }] of requests.entries()) {
    const all = { host: new URL(server.url).host, ...BROWSER_HEADERS, ...headers, "content-length": body?.length };
    const lines = Object.entries(all).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`));
    const head = `${body ? "POST" : "GET"} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
    await writeFile(join(folder, `${index + 1}.http`), [head, body ?? ""]);
  }
}

/** Runs wrk on the second core. Any failed request fails the benchmark. */
export async function measure(folder: string, server: Server, connections: number, seconds: number): Promise<Sample> {
  const wrk = [
    required("wrk"),
    "-t1",
    `-c${connections}`,
    `-d${Math.ceil(seconds) + 30}s`,
    "--timeout=30s",
    "-sload.lua",
  ];
  wrk.push(server.url, "--", String(connections), String(seconds));
  const before = await server.cpuMicroseconds();
  const { stdout } = await promisify(execFile)(required("taskset"), ["--cpu-list", await core(1), ...wrk], {
    cwd: folder,
  });
  const cpu = (await server.cpuMicroseconds()) - before;
  const [requests, duration, p99, failed] = JSON.parse(stdout.slice(stdout.lastIndexOf("[")));
  if (failed > 0 || requests === 0)
    throw new Error(`of ${requests} requests, ${failed} failed:\n${stdout}${server.log()}`);
  return { cpu: cpu / requests, requests, perSecond: (requests * 1e6) / duration, p99: p99 / 1000 };
}
