import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { decodeText, decodeValue, encodingOf } from "../../src/http/charset.ts";
import { onEveryHost } from "../support/hosts.ts";

const hex = (digits) => Buffer.from(digits, "hex");

test.each([
  ["c3a9", undefined, "é"],
  ["efbbbf7b7d", undefined, "{}"],
  ["efbbbf7b7d", "UTF8", "{}"],
  ["61ff", undefined, "a\ufffd"],
  ["fffe7b007d00", undefined, "{}"],
  ["feff007b007d", "utf-16", "{}"],
  ["fffe80", "ISO-8859-1", "ÿþ€"],
  ["fffe6162", "latin1", "ÿþab"],
  ["efbbbfe9", "latin1", "ï»¿é"],
  ["efbbbfc3a9", "windows-1252", "é"],
  ["efbbbfc3a9", "utf-16", "é"],
  ["fffee900", "us-ascii", "é"],
  ["feff00e9", "ebcdic", "é"],
  ["93fa967b1a1c7f", "Shift_JIS", "日本\x1a\x1c\x7f"],
])("%s in %s is %j", (bytes, charset, text) => {
  expect(decodeText(hex(bytes), charset)).toBe(text);
});

test.each([
  ["utf-8", "utf_8 UTF8 utf-8-sig utf8mb4 cp65001 'utf-8'"],
  ["utf-16le", "utf_16_le UTF16 ucs2 UnicodeLittleUnmarked"],
  ["utf-16be", "utf_16_be UnicodeBig"],
  ["windows-1252", "latin-1 latin_1 ISO8859_1 iso_8859_1 8859_1 Cp1252 WIN1252 windows_1252 us_ascii"],
  ["iso-8859-15", "latin-9 ISO8859_15"],
  ["windows-874", "cp874 x-windows-874 tis_620"],
  ["shift_jis", "cp932 ShiftJIS SJIS-win Windows-31J"],
  ["euc-jp", "euc_jp ujis"],
  ["euc-kr", "cp949 MS949 euc_kr"],
  ["gbk", "cp936 gb2312 EUC-CN"],
  ["big5", "cp950 big5_hkscs"],
  ["koi8-r", "koi8_r"],
  ["macintosh", "mac_roman MacRoman"],
])("%s is known by its other names", (encoding, names) => {
  for (const name of names.split(" ")) expect(encodingOf(name), name).toBe(encoding);
});

test("UTF-32 is refused, and not read as the UTF-16 whose mark begins its own", () => {
  expect(() => decodeText(hex("fffe000061000000"))).toThrow('"utf-32" is not supported');
});

/** The Encoding Standard's charsets, in the spellings of other languages. iconv-lite has no ISO-2022-JP. */
const CHARSETS = [
  ..."utf_8 utf-16le utf_16_be ibm866 koi8_r koi8-u macintosh cp874 shift_jis euc_jp cp949 gbk gb18030 big5".split(" "),
  ...[2, 3, 4, 5, 6, 7, 8, 10, 13, 14, 15, 16].map((part) => `ISO8859_${part}`),
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].map((last) => `cp125${last}`),
];
const BLOCKS = [
  [0x20, 0x7e],
  [0xa0, 0x6ff],
  [0xe01, 0xe5b],
  [0x2013, 0x2122],
  [0x3041, 0x30f6],
  [0x4e00, 0x4fff],
  [0xac00, 0xadff],
];
const CHARACTERS = [..."\t\r\n😀"].concat(
  BLOCKS.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, n) => String.fromCharCode(first + n))),
);

/** Tables differ on rare characters, so the text is made of those on which iconv-lite's and ICU's agree. */
function alphabetOf(charset) {
  const decoder = charset === "ISO8859_16" ? undefined : new TextDecoder(encodingOf(charset));
  return CHARACTERS.filter((character) => {
    const bytes = iconv.encode(character, charset);
    if (iconv.decode(bytes, charset) !== character) return false;
    return !decoder || /cp949|cp1252/.test(charset) || decoder.decode(bytes) === character;
  });
}

const documents = fc.oneof(
  ...CHARSETS.map((charset) => {
    const unit = fc.oneof(fc.constantFrom(...alphabetOf(charset)), fc.constantFrom(...'&=+%\\" \r\n'));
    // A marked document is in Unicode, whatever its label says.
    const marked = fc.constantFrom(undefined, undefined, "utf-8", "utf-16le", "utf-16be");
    return fc.record({ charset: fc.constant(charset), text: fc.string({ unit, minLength: 1 }), marked });
  }),
);

onEveryHost(import.meta.url, (host) => {
  const read = async (reader, type, body) =>
    (await host.request(`/${reader}`, { method: "POST", headers: { "content-type": type }, body })).json();

  test("any text in any charset comes back whole from form(), json() and text()", { timeout: 60_000 }, async () => {
    const property = fc.asyncProperty(documents, async ({ charset, text, marked }) => {
      const encode = (source) => iconv.encode(marked ? `\ufeff${source}` : source, marked ?? charset);
      const escaped =
        marked || /16.?[lb]e/.test(charset)
          ? text.replace(/[&+%\0\t\r\n ]/g, encodeURIComponent)
          : encode(text).toString("hex").replace(/../g, "%$&");
      const part = Buffer.concat([
        Buffer.from(
          `--b\r\ncontent-disposition: form-data; name=a\r\ncontent-type: text/plain; charset=${charset}\r\n\r\n`,
        ),
        iconv.encode(text, charset),
        Buffer.from("\r\n--b--"),
      ]);
      const results = await Promise.all([
        read("text", `text/plain; charset=${charset}`, encode(`a${text}`)),
        read("json", `application/json; charset=${charset}`, encode(JSON.stringify(text))),
        read("form", `application/x-www-form-urlencoded; charset=${charset}`, encode(`a=${escaped}\r\n`)),
        read("form", "multipart/form-data; boundary=b", part),
      ]);
      expect(results).toEqual([`a${text}`, text, { a: text }, { a: text }]);
    });
    await fc.assert(property, { seed: 3, numRuns: 200 });
  });

  test("every character of each charset is read", async () => {
    for (const charset of CHARSETS) {
      const text = alphabetOf(charset).join("");
      expect(await read("text", `text/plain; charset=${charset}`, iconv.encode(text, charset)), charset).toBe(text);
    }
    expect(await read("text", "text/plain; charset=iso2022_jp", Buffer.from("\x1b$BF|K\\\x1b(B"))).toBe("日本");
  });
});

test("a form value keeps a leading U+FEFF", () => {
  expect(decodeValue(hex("efbbbf61"))).toBe("\ufeffa");
});

test("an unknown charset is a 415 that names it", () => {
  const error = { status: 415, message: 'the charset "ebcdic\\x0a" is not supported; send UTF-8' };
  expect(() => decodeText(hex("61"), "ebcdic\n")).toThrow(expect.objectContaining(error));
});
