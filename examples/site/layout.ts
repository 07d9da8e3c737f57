import { html, type Markup, markup, type Triple } from "edge-rack";

/** A whole page, well-formed as XML too, for `?format=xml`. */
export function page(title: string, content: Markup, status = 200): Triple {
  return html(
    markup`<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8" />
<meta name="viewport" content="width=device-width, initial-scale=1" />
<title>${title} · edge-rack</title>
<link rel="icon" href="/assets/icon.svg" />
<link rel="stylesheet" href="/assets/site.css" />
<script type="module" src="/assets/site.js"></script>
</head>
<body>
<nav><a href="/">edge-rack</a><a href="/account">Account</a><a href="/live">Live</a><a href="/about">About</a></nav>
<main>
<h1>${title}</h1>
${content}
</main>
</body>
</html>
`,
    status,
  );
}
