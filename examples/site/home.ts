import { markup, type Triple } from "edge-rack";
import { page } from "./layout.ts";

const CARDS = [
  ["/demo/responses", "Responses", "An ETag, and the 304 that it earns."],
  ["/demo/compression", "Compression", "The same JSON, as sent and as read."],
  ["/demo/requests", "Requests", "A plain form that sends a DELETE."],
  ["/demo/composition", "Composition", "Two apps in a cascade, and a forward."],
  ["/demo/auth", "Auth", "Basic and Digest logins."],
  ["/demo/logging", "Logging", "A line in your terminal, with a request id."],
  ["/demo/files/", "Files", "A folder's listing, with no file system."],
  ["/demo/errors", "Errors", "The exception page and the status page."],
  ["/demo/spider", "Spider", "Flip it, or crash it."],
  ["/demo/limited", "Rate limit", "Five requests in ten seconds."],
  ["/account", "Sessions", "A login, and an upload behind a CSRF token."],
  ["/live", "Live", "Server-sent events and a WebSocket."],
];

export function home(): Triple {
  const cards = CARDS.map(([url, title, summary]) => markup`<li><a href="${url}"><b>${title}</b> ${summary}</a></li>`);
  return page(
    "Home",
    markup`<p>One Rack app, the same on Workers, Deno, Bun, Node and Hono. Each card is a live demonstration.</p>
<ul class="cards">${cards}</ul>`,
  );
}

export function about(): Triple {
  return page(
    "About",
    markup`<p>This page and the home page are the end of a stack that is made from a list and then edited.</p>
<ul>
<li>The Format layer sets the content type: <a href="/about?format=txt">text</a>, <a href="/about?format=xml">XML</a>.</li>
<li>The Api layer answers before the app does: <a href="/api/rack">/api/rack</a>.</li>
</ul>`,
  );
}
