import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import * as rack from "edge-rack";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { BODIES, LIVE_BODIES } from "../../bench/soak/bodies.ts";
import { respond } from "../../src/fetch/respond.ts";
import { Transfer, toStream } from "../../src/fetch/transfer.ts";
import { MockExchange } from "../../src/mock/exchange.ts";
import { envFor, MockRequest } from "../../src/mock/index.ts";
import { fuzz } from "../fuzz/fuzz.ts";
import { LAYERS } from "./layers.ts";

const NAMES = Object.keys(LAYERS);
/** A request has one authorization header, so a stack has at most one of these. */
const GUARDS = ["basicAuth", "bearerAuth", "digestAuth"];
const PAGE = "text ".repeat(400);
const PLANNED = "a planned failure";

test("every exported middleware takes part", () => {
  const takesApp = ([, value]) => /^function \w+\(apps?\b/.test(String(value));
  const exported = Object.entries(rack).filter(takesApp);
  // The manual's list catches one that names its parameter otherwise.
  const rows = readFileSync("docs/middleware/README.md", "utf8").match(/^\| \[.*/gm);
  const documented = rows.flatMap((row) => row.split("|")[2].match(/\w+/g) ?? []);
  const all = new Set([...exported.map(([name]) => name), ...documented]);
  // Two are no middleware, and `jwt` is `bearerAuth` with a check of its own.
  for (const name of ["afterEveryAnswer", "toFetch", "jwt"]) all.delete(name);
  expect(NAMES.toSorted()).toEqual([...all].sort());
});

describe.each(NAMES.filter((name) => ![...GUARDS, "lint"].includes(name)))("%s", (name) => {
  const layer = (app) => (name === "csrf" ? LAYERS.session(LAYERS.csrf(app)) : LAYERS[name](app));
  const headers = { "accept-encoding": "gzip" };

  test("stays synchronous and in memory, leaves a frozen triple alone, and closes its body once", async () => {
    const close = vi.fn();
    const body = Object.assign([PAGE], { close });
    const triple = Object.freeze([200, Object.freeze({ "Content-Type": "text/html" }), body]);
    const result = layer(() => triple)(envFor("/", { headers }));
    // The cache has a store to wait for.
    if (name !== "cache") expect(result).toBeInstanceOf(Array);
    const response = await result;
    expect(rack.bufferedBody(response[2])).toBeDefined();
    rack.closeBody(response[2]);
    expect(close).toHaveBeenCalledOnce();
  });

  test.each(["GET", "HEAD"])("keeps a Blob's own type for %s", async (method) => {
    const app = layer(() => [200, {}, new Blob([PAGE], { type: "text/csv" })]);
    expect((await new MockRequest(app).request(method, "/", { headers })).headers["content-type"]).toBe("text/csv");
  });

  test("passes a 101 through, with its body", async () => {
    const body = [].values();
    const env = envFor("/", { headers: { ...headers, "if-none-match": "*" } });
    const [status, sent, passed] = await layer(() => [101, { upgrade: "websocket" }, body])(env);
    expect([status, sent.upgrade]).toEqual([101, "websocket"]);
    expect(Object.keys(sent).filter((key) => /^(?:content-(?:type|length|encoding)|etag)$/.test(key))).toEqual([]);
    expect(passed).toBe(body);
  });
});

const unguarded = NAMES.filter((name) => !GUARDS.includes(name));
const orders = fc
  .tuple(fc.constantFrom(...GUARDS), fc.constantFrom(1, unguarded.length + 1))
  .chain(([guard, minLength]) => fc.shuffledSubarray([...unguarded, guard], { minLength }))
  // The one order that the builder demands.
  .map((names) => {
    const csrf = names.indexOf("csrf");
    return csrf < 0 || names.slice(0, csrf).includes("session")
      ? names
      : names.flatMap((name) => ({ csrf: ["session", "csrf"], session: [] })[name] ?? [name]);
  });

const answers = fc.record({
  status: fc.constantFrom(200, 200, 200, 201, 204, 304, 404, 500),
  kind: fc.constantFrom("string", ...Object.keys(BODIES)),
  pieces: fc.array(fc.oneof(fc.string({ unit: "grapheme" }), fc.constant(PAGE)), { maxLength: 4 }),
  declaresLength: fc.boolean(),
  later: fc.boolean(),
  fails: fc.constantFrom("never", "never", "never", "app", "body"),
});

const requests = fc.record({
  method: fc.constantFrom("GET", "GET", "HEAD", "POST", "PUT"),
  upload: fc.constantFrom("", "a=1&b=2", "x".repeat(1001)),
  chunked: fc.boolean(),
  coding: fc.constantFrom("identity", "gzip", "br"),
  revalidates: fc.boolean(),
  leaves: fc.constantFrom(false, false, true),
});

/** An app that gives `answer`, and a record of what happened to it. */
function appFor({ status, kind, pieces, declaresLength, later, fails }) {
  const seen = { closes: [], uploads: [] };
  function* content() {
    yield* pieces;
    if (fails === "body" && kind in LIVE_BODIES) throw new Error(PLANNED);
  }
  const answer = (env) => {
    env["rack.session"]?.set("seen", true);
    if (fails === "app") throw new Error(PLANNED);
    const length = declaresLength && { "content-length": String(Buffer.byteLength(pieces.join(""))) };
    const headers = Object.freeze([204, 304].includes(status) ? {} : { "content-type": "text/plain", ...length });
    if (kind === "string") return Object.freeze([status, headers, pieces.join("")]);
    const index = seen.closes.push(0) - 1;
    return Object.freeze([
      status,
      headers,
      Object.assign(BODIES[kind](content), { close: () => seen.closes[index]++ }),
    ]);
  };
  const reading = async (env) => {
    seen.uploads.push(new TextDecoder().decode(await env["rack.input"].read()));
    return answer(env);
  };
  return { app: later ? reading : answer, seen };
}

/** The headers that get a request past a stack's guard and `csrf`. */
async function credentials(names, method) {
  const issuer = LAYERS.session(LAYERS.csrf((env) => [200, {}, env["rack.csrf_token"]()]));
  const { headers, body } = await new MockRequest(issuer).get();
  const sent = { cookie: String(headers["set-cookie"]).split(";")[0], "x-csrf-token": body };
  if (!names.includes("digestAuth")) {
    return { ...sent, authorization: names.includes("basicAuth") ? `Basic ${btoa("ana:open")}` : "Bearer open" };
  }
  const [, nonce] = /nonce="(.*?)"/.exec(LAYERS.digestAuth(issuer)(envFor())[1]["www-authenticate"]);
  const md5 = (text) => createHash("md5").update(text).digest("hex");
  const proof = md5(`${md5("ana:Restricted:open")}:${nonce}:00000001:c:auth:${md5(`${method}:/`)}`);
  const fields = `username=ana, realm=Restricted, uri="/", qop=auth, nc=00000001, cnonce=c`;
  return { ...sent, authorization: `Digest ${fields}, nonce="${nonce}", response=${proof}` };
}

/** Plays the server and the client. `bytes` is `undefined` for a transfer that broke. */
async function send(app, { method, upload, chunked, coding, revalidates, leaves }, sent) {
  const headers = { ...sent, "accept-encoding": coding, origin: "http://example.org" };
  if (revalidates) headers["if-none-match"] = "*";
  if (upload !== undefined) headers["content-type"] = "application/x-www-form-urlencoded";
  const body = upload !== undefined && chunked ? [upload].values() : upload;
  const exchange = new MockExchange("/", { method, headers, body });
  let finished = 0;
  const [status, wire, content] = await respond((env) => {
    exchange.applyOptions()["rack.response_finished"].push(() => finished++);
    return app(env);
  }, exchange);
  const live = content instanceof Transfer;
  const left = live && leaves;
  if (left) await content.next().then(content.cancel.bind(content), () => {});
  const bytes = left ? undefined : await rack.readBody(live ? toStream(content) : (content ?? "")).catch(() => {});
  while (exchange.work.length > 0) await Promise.all(exchange.work.splice(0));
  return { status, headers: wire, bytes, left, finished, log: exchange.errors };
}

/** The statuses that the stack may give. There are two where the order decides. */
function statusesFor(names, answer, { method, upload, chunked, revalidates }) {
  const tooLarge = names.includes("bodyLimit") && upload?.length > 1000;
  const fresh = names.includes("conditionalGet") && revalidates && upload === undefined && method !== "POST";
  const own = answer.fails === "app" ? 500 : answer.status === 200 && fresh ? 304 : answer.status;
  if (!tooLarge) return [own];
  // An upload of unknown length is counted only if it is read.
  return chunked && !answer.later ? [413, own] : [413];
}

fuzz(
  "any order of middleware, with lint between each pair, keeps the status and content and closes each body once",
  fc.tuple(orders, answers, requests),
  async ([names, answer, asked]) => {
    const request = { ...asked, upload: ["POST", "PUT"].includes(asked.method) ? asked.upload : undefined };
    const { app, seen } = appFor(answer);
    const stack = names.reduceRight((inner, name) => rack.lint(LAYERS[name](inner)), rack.lint(app));
    const got = await send(stack, request, await credentials(names, request.method));

    assert.doesNotMatch(got.log.replaceAll(`Error: ${PLANNED}`, ""), /Error\b.*:/);
    expect(statusesFor(names, answer, request)).toContain(got.status);
    assert.deepEqual(
      seen.closes,
      seen.closes.map(() => 1),
    );
    assert.deepEqual(
      seen.uploads,
      seen.uploads.map(() => request.upload ?? ""),
    );
    assert.equal(got.finished, 1);

    if (got.left) return;
    if (request.method === "HEAD" || [204, 304].includes(got.status)) return assert.equal(got.bytes?.length, 0);
    if (answer.fails === "app" || got.status === 413) return assert.ok(got.bytes?.length > 0);
    // showStatus gives a page to an error that has none.
    if (got.status >= 400 && names.includes("showStatus") && answer.pieces.join("") === "") return;
    if (answer.fails === "body" && answer.kind in LIVE_BODIES) return assert.equal(got.bytes, undefined);
    const decode = { gzip: gunzipSync, br: brotliDecompressSync }[got.headers["content-encoding"]] ?? Buffer.from;
    assert.equal(String(decode(got.bytes)), answer.pieces.join(""));
  },
);
