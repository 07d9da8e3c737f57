import { cascade } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";
import { onEveryHost } from "../support/hosts.ts";

const form = (body) => ({ method: "POST", headers: { "content-type": "application/x-www-form-urlencoded" }, body });
const TEXT = "text ".repeat(400);
const ok = () => [200, { "content-type": "text/html" }, [TEXT]];

onEveryHost(import.meta.url, (host) => {
  const json = async (path, options) => (await host.request(path, options)).json();
  const noted = (id) => expect.poll(() => json(`/notes?${id}`));

  test("each app of a cascade reads the whole body, and declined answers are closed", async () => {
    expect(await json("/cascade?cascade", form("name=ada"))).toEqual({ form: { name: "ada" }, body: "name=ada" });
    await noted("cascade").toEqual([404, 405]);
  });

  test("a cascade refuses to pass on a body that it could not keep", async () => {
    const { status, body } = await host.request("/cascade", form("a".repeat(101)));
    expect([status, body]).toEqual([413, expect.stringContaining("bytes option of cascade")]);
  });
});

test("a bad option is refused when the stack is built", () => {
  expect(() => cascade(ok)).toThrow("an array of apps");
});

test("gives the last answer when all decline, and 404 when there are no apps", () => {
  expect(cascade([() => [500, {}, []], () => [404, {}, []], ok], { statuses: [500] })(envFor())[0]).toBe(404);
  expect(cascade([() => [404, {}, []], () => [405, {}, []]])(envFor())[0]).toBe(405);
  expect(cascade([])(envFor())[0]).toBe(404);
});

test("lets the app that answers read a body of any size", async () => {
  const echo = (env) => [200, {}, env["rack.input"]];
  const app = cascade([() => [404, {}, []], echo, ok], { bytes: 1 });
  expect((await new MockRequest(app).post("/", { body: [..."abcdef"].values() })).body).toBe("abcdef");
});
