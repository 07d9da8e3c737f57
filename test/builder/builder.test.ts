import { after, Builder, notFound } from "edge-rack";
import { envFor, MockRequest } from "edge-rack/mock";
import { describe, expect, test, vi } from "vitest";

const says = (text) => () => [200, {}, [text]];
const tag = (app, name) => (env) =>
  after(app(env), ([status, headers, body]) => [status, headers, [`${name}(`, ...body, ")"]]);
const a = (app) => tag(app, "a");
const b = (app) => tag(app, "b");
const home = () => [200, {}, ["home"]];
const get = async (app, path = "/") => (await new MockRequest(app).get(path, { lint: true })).body;

class Counter {
  count = 0;
  constructor(app, step = 1) {
    this.app = app;
    this.step = step;
  }
  call(env) {
    this.count += this.step;
    return tag((inner) => this.app.call(inner), this.count)(env);
  }
}

describe("building", () => {
  test("the first middleware is the outermost, and a synchronous stack stays synchronous", () => {
    const app = new Builder().use(a).use(tag, "x").run(home).toApp();
    expect(app(envFor())[2].join("")).toBe("a(x(home))");
  });

  test("classes are middleware and objects are apps", async () => {
    const app = Builder.app((builder) => builder.use(Counter, 2).run({ call: home }));
    expect([await get(app), await get(app)]).toEqual(["2(home)", "4(home)"]);
  });

  test("a class may define call as a field", async () => {
    class Field {
      call = says("field");
    }
    expect(await get(new Builder(home).use(Field))).toBe("field");
  });

  test("call() rebuilds each time, but a mounted builder is built once", async () => {
    const builder = new Builder(home).use(Counter);
    expect([1, 2].map(() => builder.call(envFor())[2][0])).toEqual(["1(", "1("]);
    const app = new Builder().run(builder).toApp();
    expect([await get(app), await get(app)]).toEqual(["1(home)", "2(home)"]);
  });

  test("a use after a map does not wrap it", async () => {
    const builder = new Builder()
      .use(a)
      .map("/early", (early) => early.run(says("early")))
      .use(b)
      .map("/late", (late) => late.run(says("late")))
      .run(home);
    expect([await get(builder, "/early"), await get(builder, "/late"), await get(builder)]).toEqual([
      "a(early)",
      "a(b(late))",
      "a(b(home))",
    ]);
  });

  test("maps nest, and one with no run ends in the rest of the stack", async () => {
    const builder = new Builder()
      .map("/x", (x) => x.use(a).map("/y", (y) => y.use(b)))
      .run((env) => [200, {}, [`${env.SCRIPT_NAME}|${env.PATH_INFO}`]]);
    expect([await get(builder, "/x/y/z"), await get(builder, "/x/z")]).toEqual(["a(b(/x/y|/z))", "a(/x|/z)"]);
  });

  test('map("/") overrides run, and run overrides the default app', async () => {
    expect(await get(new Builder().map("/", (root) => root.run(says("map"))).run(home))).toBe("map");
    expect(await get(new Builder(says("default")).run(home))).toBe("home");
  });

  test.each([
    [() => new Builder().use(a).toApp(), "missing run or map statement"],
    [() => new Builder().map("/x", (x) => x.use(a)).toApp(), "missing run or map statement"],
    [
      () =>
        new Builder()
          .map("/x", (x) => x.run(() => []))
          .use(a)
          .toApp(),
      "wraps only what follows it; add run(app)",
    ],
    [() => new Builder().use(undefined), "a middleware is a function or a class, not undefined"],
    [() => new Builder().run("app"), "an app is a function or an object with call(env), not String"],
    [() => new Builder(home).use(home).toApp(), "home returned Array, not an app"],
    [() => new Builder().map("/x", home), "(builder) => builder.run(app)"],
  ])("mistake %# is refused with a message that names it", (build, message) => {
    expect(build).toThrow(message);
  });

  test("freezeApp exposes state kept on a middleware, in mounts too", async () => {
    const builder = new Builder().freezeApp().map("/x", (x) => x.use(Counter).run(says("x")));
    await expect(get(builder, "/x")).rejects.toThrow("read only");
  });
});

describe("provides and needs", () => {
  const login = Object.assign((app) => app, { provides: ["app.user"] });
  const audit = Object.assign(
    function audit(app) {
      return app;
    },
    { needs: ["app.user"] },
  );

  test("a layer that comes before what it needs is an error", () => {
    expect(() => new Builder(home).use(audit).use(login).toApp()).toThrow('audit needs env["app.user"]');
    expect(() =>
      new Builder(home)
        .map("/x", (x) => x.use(audit))
        .use(login)
        .toApp(),
    ).toThrow("audit needs");
  });

  test("outer layers, and keys declared as provided, count", async () => {
    expect(await get(new Builder().use(login).map("/", (root) => root.run(new Builder(home).use(audit))))).toBe("home");
    expect(await get(new Builder(home).use(audit).toApp({ provided: ["app.user"] }))).toBe("home");
  });
});

describe("warmup", () => {
  test("gets the built app, once, when it is built", async () => {
    const warm = vi.fn((app) => app(envFor())[2].join(""));
    const app = new Builder(home).use(a).warmup(warm).toApp();
    expect(warm).toHaveReturnedWith("a(home)");
    await get(app);
    expect(warm).toHaveBeenCalledOnce();
  });

  test("that fails takes the waiting requests with it, and is tried again", async () => {
    const warm = vi.fn().mockRejectedValueOnce(new Error("cold")).mockResolvedValue();
    const app = new Builder(home).warmup(warm).toApp();
    await expect(app(envFor())).rejects.toMatchObject({ message: "warmup failed", cause: { message: "cold" } });
    expect([await get(app), await get(app), warm.mock.calls.length]).toEqual(["home", "home", 2]);
  });
});

describe("editing", () => {
  const stack = () => Builder.from([a, [tag, "x"], home]);

  test.each([
    ["insertBefore", [tag, b], "a(b(x(home)))"],
    ["insertBefore", ["home", tag, "y"], "a(x(y(home)))"],
    ["insertBefore", [home, b], "a(x(b(home)))"],
    ["insertAfter", ["a", b], "a(b(x(home)))"],
    ["swap", [a, Counter, 5], "5(x(home))"],
    ["delete", ["tag"], "a(home)"],
  ])("%s %# gives its stack", async (method, args, expected) => {
    expect(await get(stack()[method](...args))).toBe(expected);
  });

  test("layers() lists middleware, mounts and the app", () => {
    const layers = stack()
      .map("/m", () => {})
      .layers();
    expect(layers.map(({ kind, name }) => `${kind} ${name}`)).toEqual(["use a", "use tag", "map /m", "run home"]);
    expect(layers[1].args).toEqual(["x"]);
  });

  test("an unknown target is an error that lists the stack", () => {
    expect(() => stack().delete(b)).toThrow('no layer "b" in the stack [a, tag, home]');
    expect(() => stack().swap(home, b)).toThrow("replace it with run()");
  });

  test("an app that was built is not affected", async () => {
    const builder = stack();
    const app = builder.toApp();
    builder.delete(a);
    expect(await get(app)).toBe("a(x(home))");
  });

  test("notFound() ends a stack with a 404 that lets others try", async () => {
    const { status, headers } = await new MockRequest(Builder.from([notFound()])).get("/x");
    expect([status, headers["x-cascade"]]).toEqual([404, "pass"]);
  });
});
