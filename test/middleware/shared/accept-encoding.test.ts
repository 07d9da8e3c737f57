import { deflater, memorySource, serveStatic, text } from "edge-rack";
import { MockRequest } from "edge-rack/mock";
import { expect, test } from "vitest";

const page = () => text("a".repeat(2000));
const source = memorySource({ "/a.txt": "plain", "/a.txt.gz": "gzip", "/a.txt.br": "br" });
const layers = {
  deflater: deflater(page, { encodings: ["br", "gzip"] }),
  serveStatic: serveStatic(page, { urls: ["/"], source, precompressed: true }),
};

test.each([
  ["gzip, br", "br"],
  ["GZIP, br;q=0.5", "gzip"],
  ["x-gzip", "gzip"],
  ["*", "br"],
  ["*, br;q=0", "gzip"],
  ["gzip;q=0.5, identity", undefined],
  ["gzip;q=0.5, br;q=0.5, *", undefined],
  ["", undefined],
])("deflater and serveStatic both answer %j with %s", async (header, expected) => {
  for (const [name, app] of Object.entries(layers)) {
    const { headers } = await new MockRequest(app).get("/a.txt", { headers: { "accept-encoding": header } });
    expect(headers["content-encoding"], name).toBe(expected);
  }
});
