import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const FORM = "application/x-www-form-urlencoded";

function multipart(...entries) {
  const form = new FormData();
  for (const entry of entries) form.append(...entry);
  return form;
}

// `lint` asks for `rack.input`, and a small JSON body that no layer has asked for is read in a way of its own.
describe.each([true, false])("with lint: %s", (lint) => onEveryHost(import.meta.url, declare, { lint }));

function declare(host) {
  const post = (path, body, type = "application/json", headers = {}) =>
    host.request(path, { method: "POST", body, headers: { ...(type && { "content-type": type }), ...headers } });
  const faults = (response) => [response.status, ...response.json().issues.map(({ path }) => path)];

  describe.each(["/zod", "/valibot"])("%s", (base) => {
    test("the handler gets the schemas' output for the path and the query", async () => {
      const { params, query } = (await host.request(`${base}/notes/7?page=2&other=x`)).json();
      expect({ params, query }).toEqual({ params: { id: 7 }, query: { page: 2, tag: [] } });
      const wrong = await host.request(`${base}/notes/seven`);
      expect([...faults(wrong), wrong.json().detail]).toEqual([422, ["id"], "the request's path is not valid"]);
    });

    test.each([
      ["tag=aa", ["aa"]],
      ["tag=aa&page=1&tag=bb&tag=cc", ["aa", "bb", "cc"]],
      ["tag[]=aa&tag[]=bb", ["aa", "bb"]],
    ])("%s is a list in a query and in a form", async (pairs, list) => {
      expect((await host.request(`${base}/notes/7?${pairs}`)).json().query.tag).toEqual(list);
      const form = `title=a&${pairs.replace("page=1&", "").replaceAll("tag", "tags")}`;
      expect((await post(`${base}/notes`, form, FORM)).json().body.tags).toEqual(list);
    });

    test("a list of one is not blamed for another field's fault, and its own fault is its item's", async () => {
      expect(faults(await host.request(`${base}/notes/7?tag=aa&page=x`))).toEqual([422, ["page"]]);
      expect(faults(await host.request(`${base}/notes/7?tag=a`))).toEqual([422, ["tag", 0]]);
      const empty = await post(`${base}/notes`, "title=&tags=aa", FORM);
      expect(empty.json().issues).toEqual([{ path: ["title"], message: expect.stringMatching(/>=1/) }]);
    });

    test("a repeated field that should be single is refused, and not cut short", async () => {
      expect(faults(await post(`${base}/notes`, "title=a&title=b", FORM))).toEqual([422, ["title"]]);
    });

    test.each([
      ["application/json", '{"title":" Café "}'],
      ["Application/JSON; charset=utf-8", '{"title":" Café "}'],
      ["application/merge-patch+json", '{"title":" Café "}'],
      [FORM, "title=+Caf%C3%A9+"],
    ])("a body of %s is read", async (type, body) => {
      expect((await post(`${base}/notes`, body, type)).json().body).toEqual({ title: "Café", tags: [] });
    });

    test("a failed schema is a 422 with each issue's path and message", async () => {
      const response = await post(`${base}/notes`, '{"title":"","tags":["ok",7]}');
      expect(faults(response)).toEqual([422, ["title"], ["tags", 1]]);
      expect(response.json().issues[1].message).toMatch(/expected string/i);
      expect(faults(await post(`${base}/notes`, "null"))).toEqual([422, []]);
      expect(faults(await post(`${base}/notes`, '{"title":"a","tags":"aa"}'))).toEqual([422, ["tags"]]);
    });

    test("at most 100 issues are listed", async () => {
      const response = await post(`${base}/notes`, JSON.stringify({ title: "a", tags: Array(500).fill(0) }));
      expect(response.json().issues).toHaveLength(100);
    });

    test("an asynchronous schema is awaited", async () => {
      expect((await post(`${base}/users`, '{"name":"ana"}')).json().body).toEqual({ name: "ana" });
      expect((await post(`${base}/users`, "name=taken", FORM)).json().issues).toEqual([
        { path: ["name"], message: "is taken" },
      ]);
    });

    test("uploads are files, one or several", async () => {
      const upload = (...texts) => {
        const body = multipart(...texts.map((text, index) => ["files", new File([text], `é${index}.txt`)]));
        return fetch(`${host.url}${base}/upload`, { method: "POST", body }).then((response) => response.json());
      };
      expect(await upload("one")).toEqual(["é0.txt: one"]);
      expect(await upload("one", "two")).toEqual(["é0.txt: one", "é1.txt: two"]);
      expect(await upload("far too large")).toMatchObject({ status: 422, issues: [{ path: ["files", 0] }] });
    });

    test("the schema says whether the body may be left out", async () => {
      expect((await post(`${base}/optional`, undefined, "")).status).toBe(200);
      expect(faults(await post(`${base}/notes`, undefined, ""))).toEqual([422, []]);
    });
  });

  test.each([
    [400, "application/json", '{"title":'],
    [400, "application/json", ""],
    [400, FORM, "title=a&title[b]=c"],
    [400, "multipart/form-data; boundary=x", "--x\r\nbroken"],
    [415, "text/plain", '{"title":"a"}'],
    [415, "application/xml", "<title>a</title>"],
    [415, "", '{"title":"a"}'],
  ])("%i for the type %j and the body %j", async (status, type, body) => {
    expect((await post("/zod/notes", body, type)).json().status).toBe(status);
  });

  test("without errorHandler, a 422 lists its issues as text", async () => {
    const { status, body } = await post("/plain/notes", '{"title":"","tags":["ok",7]}');
    expect(status).toBe(422);
    expect(body).toMatch(/^the request's body is not valid\ntitle: .+\ntags\.1: .+\n$/);
  });

  test("a strict schema takes a form that has passed csrf and methodOverride", async () => {
    const { body: token, headers } = await host.request("/token");
    const form = new URLSearchParams({ authenticity_token: token, _method: "put", title: "a" });
    const response = await post("/notes", String(form), FORM, { cookie: headers["set-cookie"][0].split(";")[0] });
    expect(response.json().body).toEqual({ title: "a", tags: [] });
  });

  test.each([0, 100_000])("the handler can still read the body as it was sent, with %i spaces", async (spaces) => {
    const sent = `{"title":" é "}${" ".repeat(spaces)}`;
    expect((await post("/zod/raw", sent)).json()).toEqual([sent, { title: " é " }]);
    expect((await post("/zod/fetch", sent)).body).toBe(sent);
  });

  test("a body's charset, its encoding and the limits all count", async () => {
    const latin1 = Buffer.from('{"title":"é"}', "latin1");
    expect((await post("/zod/notes", latin1, "application/json; charset=iso-8859-1")).json().body.title).toBe("é");
    expect((await post("/zod/notes", latin1)).status).toBe(400);
    const zipped = await post("/zod/notes", gzipSync("{}"), "application/json", { "content-encoding": "gzip" });
    expect(zipped.status).toBe(415);
    expect((await post("/zod/small", '{"title":"12345678"}')).status).toBe(200);
    expect((await post("/zod/small", '{"title":"123456789"}')).status).toBe(413);
  });

  test("an upload that breaks off is refused, though what came of it is valid", async () => {
    const statuses = async () => (await host.request("/statuses")).json();
    const socket = await host.socket();
    socket.write(
      "POST /noted/notes HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\ncontent-length: 99\r\n\r\n",
    );
    socket.write('{"title":"a"}');
    await expect.poll(statuses).toEqual(["begun"]);
    socket.destroy();
    await expect.poll(statuses).toEqual(["begun", 400]);
  });
}
