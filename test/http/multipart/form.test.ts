import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fuzz } from "../../fuzz/fuzz.ts";
import { CLOSE, entriesOf, field, file, part, refusal, TYPE, utf8 } from "./bodies.ts";

const A = field("a", "1");

describe.each([[[Infinity]], [[1]]])("in chunks of %j bytes", (sizes) => {
  const read = (body, options = {}) => entriesOf(body, { sizes, ...options });

  test("fields and files keep their order and every byte", async () => {
    const content = String.fromCharCode(...Array(256).keys()).repeat(9);
    const body = A + part('name="u[pic]"; filename="a.png"', content, "Content-Type: Image/PNG") + field("a", "");
    expect(await read(body + file("empty", "") + CLOSE)).toEqual([
      ["a", "1"],
      ["u[pic]", { filename: "a.png", type: "image/png", content }],
      ["a", ""],
      ["f", { filename: "empty", type: "", content: "" }],
    ]);
  });

  test.each([
    ["a quoted boundary and any letter case", A + CLOSE, 'Multipart/Form-Data; charset=utf-8; BOUNDARY="sep"'],
    ["a comma before the boundary", A + CLOSE, "multipart/form-data, boundary=sep"],
    ["a boundary with punctuation", (A + CLOSE).replaceAll("sep", "a:(b), c"), 'multipart/mixed; boundary="a:(b), c"'],
    ["a preamble and an epilogue", `Hello\r\n\r\n${A}${CLOSE}Goodbye`],
    ["a leading blank line", `\r\n${A}${CLOSE}`],
    ["a closing line before the first part", CLOSE + A + CLOSE],
    ["no final line break", `${A}--sep--`],
    ["a final LF", `${A}--sep--\n`],
    ["padded boundary lines", `${A.replace("sep", "sep \t")}--sep-- \r\n`],
    ["odd spelling", `--sep\r\nCONTENT-DISPOSITION:attachment;NAME=a ;size=1;\r\n\r\n1\r\n${CLOSE}`],
    ["a folded header", part('\r\n\tname="a"', "1") + CLOSE],
    ["a type on a field", part("name=a", "1", "Content-Type: text/plain; charset=US-ASCII; flag") + CLOSE],
    ["a stray header line", part("name=a;", "1", 'filename="b"') + CLOSE],
    ["an empty file input", file("", "") + A + file("", "") + CLOSE],
    ["a content-id for a name", `--sep\r\nContent-ID: a\r\n\r\n1\r\n${CLOSE}`],
  ])("%s changes nothing", async (_, body, type = TYPE) => {
    expect(await read(body, { type })).toEqual([["a", "1"]]);
  });

  test.each([
    "\r\n",
    "\r",
    "x--sep\r\n",
    "\n--sep\r\nx",
    "\r\n--se",
    "\r\n--sepx",
    "\r\n--sep-",
    "\r\n--sep--x",
    "--sep x",
  ])("%j is content", async (content) => {
    expect(await read(field("a", content) + CLOSE)).toEqual([["a", content]]);
  });

  test.each([
    ['filename="C:\\Users\\Me\\cv.pdf"', "cv.pdf"],
    ['filename="\\\\server\\share\\cv.pdf"', "cv.pdf"],
    ['filename="../../cv.pdf"', "cv.pdf"],
    ['filename="a \\"b\\".txt"', 'a "b".txt'],
    ['filename="a %22b%22 5%.txt"', 'a "b" 5%.txt'],
    ['filename="a%20b.txt"', "a%20b.txt"],
    ['filename="https%3A%2F%2Fa.test%2Fb.png"', "https%3A%2F%2Fa.test%2Fb.png"],
    ['filename="folder\\"', "folder"],
    ['filename="50%de plus"', "50%de plus"],
    ['filename="5%a"', "5%a"],
    [`filename="it's a+b; c=d"`, "it's a+b; c=d"],
    ['filename="long\r\n name"', "long name"],
    ['filename=a.txt; modification-date="Mon, 1 Jan 2024 10:00:00 +0000";', "a.txt"],
    [`filename="${utf8("日本.txt")}"`, "日本.txt"],
    ["filename*=UTF-8'en'%E2%82%AC%2520; filename=EUR", "€%20"],
    ["filename=e; filename*=iso-8859-1''..%2F%E9", "é"],
    ["filename=plain; filename*=unknown''x", "plain"],
    ['filename=""', ""],
  ])("%j names the file %j", async (parameters, filename) => {
    const [[, upload]] = await read(part(`name="f"; ${parameters}`, "x") + CLOSE);
    expect(upload).toEqual({ filename, type: "", content: "x" });
  });

  test("a browser's name may end in a backslash, and MIME's may hold quotes", async () => {
    const body = part('name="a\\"; filename="b"') + part('name="c\\"; filename=\\"d"');
    expect(await read(body + CLOSE)).toEqual([
      ["a\\", { filename: "b", type: "", content: "" }],
      ['c"; filename="d', ""],
    ]);
  });

  test("a part without a name is named after its file, or else its type", async () => {
    const body = `${part("filename=a.txt")}${part("", "", "Content-Type: a/b")}--sep\r\n\r\nx\r\n${CLOSE}`;
    expect((await read(body)).map(([name]) => name)).toEqual(["a.txt", "a/b[]", "text/plain[]"]);
  });

  test("a field's own charset applies to its name and value", async () => {
    const kana = '\x1b$B$"\x1b(B';
    const body =
      part('name="\xe9"', "\x80", 'Content-Type: text/plain; Charset="windows-1252"') +
      part("name=k", kana, "Content-Type: text/plain; charset=iso-2022-jp");
    expect(await read(body + CLOSE)).toEqual([
      ["é", "€"],
      ["k", "あ"],
    ]);
  });

  test("the form's charset applies wherever it is declared", async () => {
    // The second byte of 表 is a backslash.
    const parts = field("\x95\x5c", "\x93\xfa") + file("\x95\x5c.txt", "\x93");
    const charset = field("_charset_", "Shift_JIS");
    const expected = [
      ["表", "日"],
      ["f", { filename: "表.txt", type: "", content: "\x93" }],
    ];
    expect((await read(charset + parts + CLOSE)).slice(1)).toEqual(expected);
    expect((await read(parts + charset + CLOSE)).slice(0, 2)).toEqual(expected);
    expect(await read(parts + CLOSE, { type: `${TYPE}; charset=shift_jis` })).toEqual(expected);
  });

  test("an unknown charset is refused on a field, and ignored on a file", async () => {
    const header = "Content-Type: text/plain; charset=binary";
    await expect(read(part("name=a", "1", header) + CLOSE)).rejects.toMatchObject(refusal(415, /"binary"/));
    expect(await read(part('name=a; filename="\xff"', "1", header) + CLOSE)).toHaveLength(1);
  });

  test.each(["", CLOSE, `\r\n${CLOSE}`])("%j is an empty form", async (body) => {
    expect(await read(body)).toEqual([]);
  });

  test("a bodiless last part may be followed by an opening line, as Unity sends it", async () => {
    expect(await read(`--sep\r\nContent-Disposition: form-data; name=a\r\n\r\n--sep\r\n`)).toEqual([["a", ""]]);
  });

  test("a body cut off anywhere is an error", async () => {
    const body = `${A}${field("b", "")}${file("a.txt", "content")}--sep--`;
    for (let length = 1; length < body.length; length++) {
      await expect(read(body.slice(0, length))).rejects.toMatchObject(refusal(400, /truncated|boundary/));
    }
  });

  test.each([
    [/no boundary/, A + CLOSE, "multipart/form-data"],
    [/several boundary/, A + CLOSE, `${TYPE}; Boundary=other`],
    [/a space/, A + CLOSE, "multipart/form-data; boundary =sep"],
    [/at most 70/, A + CLOSE, `multipart/form-data; boundary=${"x".repeat(71)}`],
    [/does not contain/, A + CLOSE, "multipart/form-data; boundary=other"],
    [/CRLF/, (A + CLOSE).replaceAll("\r", "")],
    [/line of its own/, `\xef\xbb\xbf${A}${A}${CLOSE}`],
    [/two content-disposition/, `--sep\r\nContent-Disposition: form-data; name=b\r\n${A}${CLOSE}`],
    [/256 spaces/, `${A}--sep${" ".repeat(257)}\r\n`],
  ])("a malformed body is a 400 that says %s", async (message, body, type = TYPE) => {
    await expect(read(body, { type })).rejects.toMatchObject(refusal(400, message));
  });

  test.each([
    ["files", 2, "files", file("a", "") + file("", "") + file("", "x") + A],
    ["parts", 3, "parts", A + file("a", "") + file("", "")],
    ["partHeaderBytes", 44, "partHeaderBytes", A + A],
    ["partHeaderBytes", 50, "partHeaderBytes", `${"x".repeat(50)}\r\n${A}`],
    ["fieldBytes", 2, "bodyBytes", A + file("a", "large") + A],
    ["bufferedBytes", 45 + 58 + 5, "bufferedBytes", A + file("a", "large")],
  ])("the limit %s admits %i and no more", async (limit, most, option, body) => {
    expect(await read(body + CLOSE, { [limit]: most })).toEqual(await read(body + CLOSE));
    const error = refusal(option.endsWith("Bytes") ? 413 : 400, `more than ${most - 1} .*raise the ${option} option`);
    await expect(read(body + CLOSE, { [limit]: most - 1 })).rejects.toMatchObject(error);
  });
});

test.each([
  ['="=?utf-8?B?csOpc3Vtw6kucGRm?="', "résumé.pdf"],
  ['="=?ISO-8859-1?q?r=E9sum=E9_100%25.pdf?="', "résumé 100%25.pdf"],
  ['="=?utf-8?B?csM=?= =?utf-8?B?qQ==?="', "ré"],
  ["*=utf-8''r%C3%A9", "ré"],
  ["*0*=utf-8''r%C3; KEY*1*=%A9; KEY*2=\" 5%25\"", "ré 5%25"],
  ["=plain; KEY*=ebcdic''x", "plain"],
  ['="=?ebcdic?B?YQ==?="', "=?ebcdic?B?YQ==?="],
  ['="=?utf-8?B?!?="', "=?utf-8?B?!?="],
  ['="=?utf-8?B?YQ==?=.txt"', "=?utf-8?B?YQ==?=.txt"],
])("a name or filename%s is %s", async (value, name) => {
  const parameter = (key) => key + value.replaceAll("KEY", key);
  const [[field, upload]] = await entriesOf(part(`${parameter("name")}; ${parameter("filename")}`, "x") + CLOSE);
  expect([field, upload.filename]).toEqual([name, name]);
});

test("an encoded file name loses its folders too", async () => {
  const [[, upload]] = await entriesOf(file(`=?utf-8?B?${btoa("../a\\b.txt")}?=`, "x") + CLOSE);
  expect(upload.filename).toBe("b.txt");
});

fuzz("any name comes back whole from an encoded word", fc.string({ unit: "grapheme", minLength: 1 }), async (name) => {
  const word = `=?utf-8?B?${Buffer.from(name).toString("base64")}?=`;
  expect(await entriesOf(field(word, "1") + CLOSE)).toEqual([[name, "1"]]);
});
