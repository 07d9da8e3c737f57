import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS, LIMITS_KEY } from "../../src/http/limits.ts";
import { buildMultipart } from "../../src/http/multipart/generate.ts";
import { RackRequest } from "../../src/http/request.ts";
import { BadRequest } from "../../src/protocol/errors.ts";
import { createInput } from "../../src/protocol/input.ts";

const FORM = "application/x-www-form-urlencoded";
const post = (type, body, env) =>
  new RackRequest({ REQUEST_METHOD: "POST", CONTENT_TYPE: type, "rack.input": createInput(body), ...env });
const limited = (limits) => ({ [LIMITS_KEY]: { ...DEFAULT_LIMITS, ...limits } });
const rest = async ({ env }) => Buffer.from(await env["rack.input"].read()).toString();
const refusal = (status, message) => ({ status, message: expect.stringMatching(message) });

async function upload(entries, env) {
  const { contentType, body } = buildMultipart(entries);
  const raw = await body.text();
  return { raw, request: post(contentType, raw.match(/.{1,4096}/gs), env) };
}

async function partSizes(request) {
  const sizes = {};
  for await (const part of request.parts()) sizes[part.name] = (await new Response(part.stream()).bytes()).length;
  return sizes;
}

describe("form()", () => {
  test("is parsed once, and wins over the query", async () => {
    const request = post(FORM, ["a[b]=", "1&c=2"], { QUERY_STRING: "c=0&d=3" });
    expect(await request.params()).toEqual({ a: { b: "1" }, c: "2", d: "3" });
    expect(await new RackRequest(request.env).form()).toBe(await request.form());
  });

  test("leaves another type of body unread", async () => {
    const request = post("application/json", "{}");
    const input = request.env["rack.input"];
    expect(await request.form()).toEqual({});
    expect(await input.read()).toHaveLength(2);
  });

  test("reads a POST without a type, also when its method was overridden", async () => {
    const put = { REQUEST_METHOD: "PUT" };
    expect(await post(undefined, "a=1\0").form()).toEqual({ a: "1" });
    expect(await post(undefined, "a=1", put).form()).toEqual({});
    expect(await post("", "a=1", { ...put, "rack.methodoverride.original_method": "POST" }).form()).toEqual({ a: "1" });
    expect(await new RackRequest({ REQUEST_METHOD: "POST" }).form()).toEqual({});
  });

  test.each([
    ['Application/X-WWW-Form-URLEncoded; Charset="Windows-1252"', "a=%80+caf%E9", "€ café"],
    [`${FORM};charset=iso-8859-1`, Buffer.from("a=café", "latin1"), "café"],
    [`${FORM};charset=Shift_JIS`, "a=%83%65%83X%83g", "テスト"],
    [FORM, "a=%93%FA%96%7B&_charset_=Shift_JIS", "日本"],
    [FORM, "_charset_=&a=%C3%A9", "é"],
    [FORM, "\ufeffa=é", "é"],
    [FORM, "a=2\r\n", "2"],
    [FORM, "a=2 \n  ", "2"],
    [FORM, "a=2 ", "2 "],
    [FORM, "a=2%0D%0A\n\n", "2\r\n"],
    [FORM, "a=%E9&_charset_=latin-1\r\n", "é"],
    [`${FORM};charset=latin_1`, "a=%E9\r\n", "é"],
    [FORM, Buffer.from("\ufeffa=é\r\n", "utf16le"), "é"],
    [`${FORM};charset=utf-16`, "a=%C3%A9", "é"],
  ])("decodes %s %s", async (type, body, value) => {
    expect((await post(type, body).form()).a).toBe(value);
  });

  test("refuses an unknown charset and a compressed body", async () => {
    await expect(post(`${FORM};charset=x`, "a=1").form()).rejects.toMatchObject(refusal(415, /charset "x"/));
    const gzipped = post(FORM, "\x1f", { HTTP_CONTENT_ENCODING: "gzip" });
    await expect(gzipped.form()).rejects.toMatchObject(refusal(415, /compressed.*inflater/));
  });

  test("refuses a compressed multipart body, as parts() does", async () => {
    const { request } = await upload([["a", "1"]], { HTTP_CONTENT_ENCODING: "gzip" });
    await expect(request.form()).rejects.toMatchObject(refusal(415, /compressed/));
    await expect(partSizes(request)).rejects.toMatchObject(refusal(415, /compressed/));
  });

  test("nests uploads, and treats a File as a value", async () => {
    const file = new File(["abc"], "a.txt");
    const { request } = await upload([["docs[0][file]", file]], limited({ indexArrays: true }));
    expect(await (await request.form()).docs[0].file.text()).toBe("abc");
    const clash = await upload(Object.entries({ a: file, "a[name]": "x" }));
    await expect(clash.request.form()).rejects.toMatchObject(refusal(400, /to be an object/));
  });
});

describe("json()", () => {
  const document = '{"a":"é\ufffd"}';
  test.each([
    ["a BOM", "application/json", `\ufeff${document}`],
    ["a type that was sent twice", "application/json; charset=utf-8, application/json", document],
    ["another type", "text/plain", document],
    ["UTF-16 with a mark", "application/json", Buffer.from(`\ufeff${document}`, "utf16le")],
    ["UTF-16 without one", "application/json", Buffer.from(document, "utf16le").swap16()],
  ])("reads %s", async (_, type, body) => {
    expect(await post(type, body).json()).toEqual(JSON.parse(document));
  });

  test("follows a declared charset, and does not guess one", async () => {
    const body = Buffer.from('"é"', "latin1");
    expect(await post("application/json; charset=windows-1252", body).json()).toBe("é");
    await expect(post("application/json", body).json()).rejects.toMatchObject(refusal(400, /not valid UTF-8/));
  });

  const keys = (count) => JSON.stringify(Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, n])));
  test.each([
    ["", /is empty/],
    ["[1 2]", /not valid JSON$/],
    ['{"N,]":NaN}', /unexpected "N" at position 7/],
    ["[1, ]", /unexpected "," at position 2/],
    ['["a', /string at position 1 is not closed/],
    ["[".repeat(33), /depth option/],
  ])("refuses bad document %#", async (body, message) => {
    await expect(post("application/json", body).json()).rejects.toMatchObject(refusal(400, message));
  });

  test.each([keys(9), `{"user":${keys(8)}}`, `[1,[${keys(9)}]]`, `{"a":[${keys(4)},{}],"b":[{},${keys(3)}]}`])(
    "an app that lowers params has the keys of %s counted",
    async (body) => {
      const request = post("application/json", body, limited({ params: 8 }));
      await expect(request.json()).rejects.toMatchObject(refusal(400, /params option/));
    },
  );

  /** Just under 4 MB of items. */
  function filled(item, [open, close] = "[]") {
    const items = [];
    for (let size = 0; size < 4e6; size += items.at(-1).length + 1) items.push(item(items.length));
    return open + items.join() + close;
  }

  test.each([
    ["empty objects", () => "{}"],
    ["empty lists", () => "[]"],
    ["objects that share no key", (n) => `{"k${n.toString(36)}":1}`],
    ["objects with a number as their key", () => '{"34":1}'],
    ["the same, escaped", () => '{"\\u00334":1}'],
  ])("refuses 4 MB of %s, unless bodyBytes is raised", async (_, item) => {
    const body = filled(item);
    await expect(post("application/json", body).json()).rejects.toMatchObject(refusal(413, /memory.*bodyBytes/));
    const part = `${body.slice(0, body.indexOf(",", 2e6))}]`;
    expect(await post("application/json", part, limited({ bodyBytes: 2 ** 24 })).json()).toBeInstanceOf(Array);
  });

  test.each([
    ["rows", (n) => `{"id":${n},"ok":true}`, "[]"],
    ["coordinates", (n) => `[${n}.5,41.25]`, "[]"],
    ["numbers", (n) => `${n % 100}`, "[]"],
    ["records keyed by number", (n) => `"${n}":{"name":"Item number ${n}","price":9.5,"stock":3}`, "{}"],
    ["translations", (n) => `"page.title${n}":"Título"`, "{}"],
  ])("reads 4 MB of %s", async (_, item, brackets) => {
    const body = filled(item, brackets);
    expect(JSON.stringify(await post("application/json", body).json()).length).toBe(body.length);
  });

  test("takes long lists, brackets in strings, and all that the limits allow", async () => {
    const long = JSON.stringify({ text: `"${"[".repeat(99)}\\`, rows: Array(9000).fill({ a: 1 }) });
    for (const body of [long, keys(4096), `[${keys(4096)},${keys(4096)}]`, "[".repeat(32) + "]".repeat(32)]) {
      expect(await post("application/json", body).json()).toEqual(JSON.parse(body));
    }
  });
});

describe("reading twice", () => {
  test.each([
    ["form", FORM, "a=%41+&"],
    ["json", "application/json", '{ "a": 1.0 }'],
  ])("the raw bytes outlast %s()", async (reader, type, body) => {
    const request = post(type, [...body]);
    const [, bytes] = await Promise.all([request[reader](), request.bytes()]);
    expect([Buffer.from(bytes).toString(), await rest(request), await request.text()]).toEqual([body, body, body]);
  });

  test("a multipart body outlasts form()", async () => {
    const { raw, request } = await upload([["a", new Blob(["x".repeat(9000)])]]);
    await request.form();
    expect([await partSizes(request), await request.text(), await rest(request)]).toEqual([{ a: 9000 }, raw, raw]);
  });

  test("parts() streams an upload that form() refused", async () => {
    const { request } = await upload([["a", new Blob(["x".repeat(2e6)])]], limited({ bufferedBytes: 9000 }));
    await expect(request.form()).rejects.toMatchObject(refusal(413, /bufferedBytes/));
    expect(await partSizes(request)).toEqual({ a: 2e6 });
  });

  test("a refusal is kept, and the body stays whole", async () => {
    const request = post(FORM, [..."a=123456"], limited({ bodyBytes: 4 }));
    const error = await request.form().catch((thrown) => thrown);
    await expect(new RackRequest(request.env).params()).rejects.toBe(error);
    expect(await rest(request)).toBe("a=123456");
  });

  test("a body that was streamed is reported as gone, never as empty", async () => {
    const { request } = await upload([["a", "1"]]);
    await partSizes(request);
    for (const read of [() => request.form(), () => request.bytes(), () => partSizes(request), () => rest(request)]) {
      await expect(read()).rejects.toThrow("already streamed");
    }
    const drained = post(FORM, "a=1", { CONTENT_LENGTH: "3" });
    await rest(drained);
    await expect(drained.form()).rejects.toThrow("already streamed");
  });
});

test("reading stops at 4 MB, whatever content-length says", async () => {
  let sent = 0;
  function* endless() {
    for (; ; sent++) yield new Uint8Array(2 ** 20);
  }
  const request = post(FORM, endless(), { CONTENT_LENGTH: "1" });
  await expect(request.form()).rejects.toMatchObject(refusal(413, /4194304 bytes.*bodyBytes/));
  expect(sent).toBe(4);
});

test("a body that breaks off fails every reader", async () => {
  function* broken() {
    yield "a=1";
    throw new BadRequest("cut short");
  }
  const request = post(FORM, broken());
  await expect(request.form()).rejects.toThrow("cut short");
  await expect(rest(request)).rejects.toThrow("cut short");
});

test("parts() refuses a body that is not multipart", async () => {
  await expect(partSizes(post(FORM, "a=1"))).rejects.toMatchObject(refusal(415, /not multipart/));
});

test("any bytes give a value or a BadRequest", async () => {
  const types = fc.constantFrom(FORM, `${FORM};charset=shift_jis`, "multipart/form-data;boundary=a", "multipart/mixed");
  const bodies = fc.oneof(fc.uint8Array(), fc.json(), fc.string());
  const property = fc.asyncProperty(types, bodies, async (type, body) => {
    const request = post(type, body);
    const results = await Promise.allSettled([request.form(), request.json(), request.text()]);
    expect(results.filter(({ reason }) => reason && !(reason instanceof BadRequest))).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
