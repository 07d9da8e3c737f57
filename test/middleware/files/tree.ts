export const BIG = Uint8Array.from({ length: 1_500_000 }, (_, index) => (index * 7 + (index >> 9)) % 251);
export const ODD_NAMES = ["a b.txt", "a#b?.txt", "100%.txt", "%41.txt", "café.txt", "a+b&c.txt", "<i>'\".txt"];

/** What every source holds. */
export const TREE = {
  "/index.html": "home",
  "/digits.txt": "0123456789",
  "/empty.txt": "",
  "/big.bin": BIG,
  "/page.html": "page",
  "/app.js": "plain",
  "/app.js.gz": "as gzip",
  "/app.js.br": "as br",
  "/twin.js.gz": "gz",
  "/twin.js.br": "br",
  "/docs/index.html": "docs",
  "/css/site.css": "p{}",
  "/css-secrets.env": "not for /css",
  "/admin/index.html": "SECRET",
  "/admin/key.txt": "SECRET",
  // As macOS saves accents (NFD), as a keyboard types them (NFC), and one of each.
  "/re\u0301sume\u0301.pdf": "from a Mac",
  "/caf\u00e9/me\u0301nu.txt": "mixed",
  "/e\u0301te\u0301/index.html": "summer",
  "/twins/\u00e9.txt": "NFC",
  "/twins/e\u0301.txt": "NFD",
  "/prive\u0301/key.txt": "SECRET",
  "/cl\u00e9s/key.txt": "SECRET",
  "/Kelvin.txt": "K",
  "/.env": "SECRET",
  "/.git/config": "SECRET",
  "/.well-known/security.txt": "contact",
  ...Object.fromEntries(ODD_NAMES.map((name) => [`/odd/${name}`, name])),
};
