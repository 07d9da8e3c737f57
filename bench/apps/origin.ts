// The server behind the proxies and caches. It also stands in for R2, whose simulator would run in the Worker's own
// process and be counted as its work.
import { gzippedReport, report } from "./payloads.ts";

const DOWNLOAD_BYTES = 32 * 2 ** 20;

export function download(): Uint8Array<ArrayBuffer> {
  return new Uint8Array(new Uint32Array(DOWNLOAD_BYTES / 4).map((_, index) => index).buffer);
}

export function origin(): (request: Request) => Response {
  const content = download();
  const httpFields = { contentType: "application/zip" };
  const metadata = JSON.stringify({
    name: "download",
    version: "1",
    size: content.length,
    etag: "1",
    uploaded: 1,
    httpFields,
  });
  const object = Buffer.concat([Buffer.from(metadata), content]);

  return (request) => {
    // workerd's R2 binding asks in this header, and expects the object's metadata ahead of its content.
    const r2 = request.headers.get("cf-r2-request");
    if (r2) {
      const headers = { "cf-r2-metadata-size": String(metadata.length) };
      return new Response(JSON.parse(r2).method === "head" ? metadata : object, { headers });
    }
    const { pathname, search } = new URL(request.url);
    if (pathname === "/download") return new Response(content, { headers: { "content-type": httpFields.contentType } });
    if (pathname === "/cacheable") return new Response(...gzippedReport());
    return Response.json({ ...report(), query: search });
  };
}
