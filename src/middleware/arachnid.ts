import { markup } from "../http/markup.ts";
import type { App } from "../protocol/types.ts";
import { page } from "./shared/page.ts";

const SPIDER = String.raw`
+---.----.----.---------------.-----------------------
|\  |    |    |               |
|_\/     /    |               |
|  \   .'    /                |
|__.\-'     /                 |
|    \    .'               .--'--.
|___..\--'       .-.      /  \ /  \      .-.
|      \        /   \    |    X    |    /   \
|              /     \    \  / \  /    /     \
|             /  .--. '-.  >-----<  .-' .--.  \
|  \ /       '  /    '-._'/       \'_.-'    \  '
| -(_)o        /   .-----| (o  (o  |-----.   \
|             '   /   .---\  v-v  /---.   \   '
|                /   /     '-----'     \   \
|               '   |                   |   '
|                    \                 /
|                     '               '`;

const MIRRORED: Record<string, string> = { "/": "\\", "\\": "/", "(": ")", ")": "(", "<": ">", ">": "<" };

const STYLE = `
main{text-align:center}
pre{width:fit-content;margin:2rem auto;padding:1.5em 2em;text-align:left;font-size:min(16px,2.3vw);line-height:1.2;
background:var(--card);border:1px solid var(--line);border-radius:12px}
a{display:inline-block;margin:0 .25rem;padding:.5rem 1.5rem;border:1px solid var(--line);border-radius:2rem;
background:var(--card);color:inherit;font-weight:600;text-decoration:none}
a:hover{border-color:var(--accent)}
a+a{background:var(--tint);color:var(--accent);border-color:transparent}
`;

/**
 * A demonstration app: a spider that turns round at `?flip=left` and throws at `?flip=crash`, to try out a server or
 * an error page.
 *
 * @example builder.use(showExceptions).run(arachnid())
 */
export function arachnid(): App {
  const lines = SPIDER.slice(1).split("\n");
  const width = Math.max(...lines.map((line) => line.length));
  const mirror = (line: string): string =>
    Array.from(line.padEnd(width), (character) => MIRRORED[character] ?? character)
      .reverse()
      .join("");
  const upright = lines.join("\n");
  const flipped = lines.map(mirror).join("\n");

  return (env) => {
    const flip = new URLSearchParams(env.QUERY_STRING).get("flip");
    if (flip === "crash") throw new Error("The spider crashed", { cause: new RangeError("it ran out of thread") });
    const main = markup`
<h1>Arachnid</h1>
<p class="soft">Eight legs, one triple. If you can see her, edge-rack is running.</p>
<pre role="img" aria-label="A spider on a thread, watching a fly">${flip === "left" ? flipped : upright}</pre>
<nav><a href="?flip=${flip === "left" ? "right" : "left"}">flip!</a> <a href="?flip=crash">crash!</a></nav>`;
    return page(200, { title: "Arachnid", style: STYLE, main });
  };
}
