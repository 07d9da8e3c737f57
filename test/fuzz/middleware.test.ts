import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { basicAuth, conditionalGet, digestAuth, files, memorySource, session } from "edge-rack";
import { envFor } from "edge-rack/mock";
import fc from "fast-check";
import { parseHttpDate } from "../../src/http/conditional.ts";
import { parseObject, stringifyObject } from "../../src/middleware/session/json.ts";
import { closeBody } from "../../src/protocol/body.ts";
import { fuzz, mutated } from "./fuzz.ts";

const welcome = (env) => [200, {}, env.REMOTE_USER];
const authorized = (app, header) => app(envFor("/a?b", { HTTP_AUTHORIZATION: header }));

const remembering = session(
  (env) => {
    if (env.QUERY_STRING) env["rack.session"].set("user", "ana");
    return [200, {}, env["rack.session"].get("user") ?? "stranger"];
  },
  { secrets: ["n".repeat(64), "o".repeat(64)] },
);
const SEALED = decodeURIComponent(/=([^;]*)/.exec(remembering(envFor("/?login"))[1]["set-cookie"])[1]);
const resealed = mutated([Buffer.from(SEALED, "base64url").toString("latin1")], ["\x00", "\x01", "\x02"]).map((bytes) =>
  Buffer.from(bytes, "latin1").toString("base64").replaceAll("+", "-").replaceAll("/", "_"),
);

fuzz(
  "a session cookie opens only as it was written, and any other is an empty session",
  fc.oneof(mutated([SEALED], [..."=-_+/A%", "--"]), resealed),
  (value) => {
    const [, , user] = remembering(
      envFor("/", { HTTP_COOKIE: `rack.session=${encodeURIComponent(value.toWellFormed())}` }),
    );
    assert.equal(user, value === SEALED ? "ana" : "stranger");
  },
);

fuzz(
  "a session's JSON survives being read and written again",
  mutated(
    [
      '{"id":12345678901234567890,"f":1.0,"list":[1.0,{"a":"b,}"}],"s":"\\"x\\\\"}',
      '{ "a" : 2.0 , "b":[-9007199254740993] }',
      '{"id":012345678901234567890}',
    ],
    [...'{}[],:"\\ -.0e', "1234567890123456789", '"a":1.0,', "null"],
  ),
  (text) => {
    const object = parseObject(text.toWellFormed());
    if (!object) return;
    JSON.parse(text);
    assert.equal(JSON.stringify(parseObject(stringifyObject(object, text.toWellFormed()))), JSON.stringify(object));
  },
);

const basic = basicAuth(welcome, { users: { zoë: "a:b" } });
const LOGINS = ["utf8", "latin1"].map((encoding) => Buffer.from("zoë:a:b", encoding).toString("base64"));

fuzz(
  "a Basic header is answered 400 or 401 unless it holds the login",
  mutated(
    LOGINS.map((login) => `Basic ${login}`),
    [..." =:+/\t", "Basic "],
  ),
  (header) => {
    const [status] = authorized(basic, header);
    if (status === 200) assert.ok(LOGINS.includes(Buffer.from(header.slice(6), "base64").toString("base64")));
    else assert.ok([400, 401].includes(status) && !LOGINS.some((login) => header === `Basic ${login}`));
  },
);

const passwords = new Map([["ana", "open"]]);
const digest = digestAuth(welcome, { secret: "nonces", nonceSeconds: 86_400, password: (user) => passwords.get(user) });
const [, NONCE] = /nonce="(.*?)"/.exec(digest(envFor())[1]["www-authenticate"]);
const md5 = (text) => createHash("md5").update(text).digest("hex");
const PROOF = md5(`${md5("ana:Restricted:open")}:${NONCE}:00000001:c:auth:${md5("GET:/a?b")}`);
const ANSWERS = ['username="ana"', "username*=UTF-8''%61na"].map(
  (user) =>
    `Digest ${user}, realm="Restricted", uri="/a?b", qop=auth, nc=00000001, cnonce="c", nonce="${NONCE}", response="${PROOF}"`,
);

fuzz(
  "a Digest header is answered 400 or 401 unless it holds the proof",
  mutated(ANSWERS, [...'",= \\*%', "algorithm=SHA-256,", 'username="bob",', "http://"]),
  (header) => {
    const [status, , user] = authorized(digest, header);
    const unescaped = header.replaceAll("\\", "");
    if (status === 200)
      assert.ok(user === "ana" && unescaped.includes(NONCE) && unescaped.toLowerCase().includes(PROOF));
    else assert.ok([400, 401].includes(status) && !ANSWERS.includes(header));
  },
);

const DATES = ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"];
const dates = mutated(DATES, [...": -,0139", "Feb", "31", "24", "60", "UTC", "+0000"]);
const digits = (most) => fc.nat(most).map((number) => String(number).padStart(2, "0"));
const nearDates = fc
  .tuple(digits(32), fc.constantFrom("Feb", "Nov", "Dec", "Foo", "123"), digits(25), digits(61), digits(61))
  .map(([day, month, ...time]) => `Sun, ${day} ${month} 1994 ${time.join(":")} GMT`);

fuzz("an HTTP date is read as the moment that it spells, or as none", fc.oneof(dates, nearDates), (text) => {
  const moment = parseHttpDate(text);
  if (Number.isNaN(moment)) return assert.ok(!DATES.includes(text));
  const [, day, month, , time] = new Date(moment).toUTCString().split(" ");
  for (const field of [`\\b0?${Number(day)}\\b`, month, time]) assert.match(text, new RegExp(field, "i"));
});

const served = files({ source: memorySource({ "/a": "content" }) });
const [, { etag: TAG }] = await served(envFor("/a"));
const revalidated = conditionalGet(() => [200, { etag: TAG }, []]);
const tags = mutated([TAG, `"a,b", W/${TAG}`, "*"], [...'",* \\', "W/"]);
const CONDITIONS = {
  HTTP_IF_MATCH: tags,
  HTTP_IF_NONE_MATCH: tags,
  HTTP_IF_MODIFIED_SINCE: dates,
  HTTP_IF_UNMODIFIED_SINCE: dates,
  HTTP_IF_RANGE: fc.oneof(tags, dates),
};

fuzz("a condition holds only for the file's own tag", fc.record(CONDITIONS, { requiredKeys: [] }), async (sent) => {
  const [status, , body] = await served(envFor("/a", { ...sent, HTTP_RANGE: "bytes=0-1" }));
  await closeBody(body);
  const names = (header) => header === "*" || header.includes(TAG);
  assert.ok([200, 206, 304, 412].includes(status));
  if (sent.HTTP_IF_MATCH && !names(sent.HTTP_IF_MATCH)) assert.equal(status, 412);
  if (status === 304 && sent.HTTP_IF_NONE_MATCH) assert.ok(names(sent.HTTP_IF_NONE_MATCH));
  if (status === 206) assert.equal(sent.HTTP_IF_RANGE ?? TAG, TAG);
  if (revalidated(envFor("/", sent))[0] === 304) assert.ok(names(sent.HTTP_IF_NONE_MATCH));
});
