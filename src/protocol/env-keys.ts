import { TOKEN } from "./headers.ts";

/** The env key of a request header. A name with `_` has none, so that it can't pose as its `-` twin. */
export function keyOfHeader(name: string): string | undefined {
  return name.includes("_") ? undefined : cgiKey(name);
}

/** RFC 3875 §4.1.18. */
export function cgiKey(name: string): `HTTP_${string}` | "CONTENT_TYPE" | "CONTENT_LENGTH" {
  const key = name.toUpperCase().replaceAll("-", "_");
  return key === "CONTENT_TYPE" || key === "CONTENT_LENGTH" ? key : `HTTP_${key}`;
}

/** Keys come from program text, so few exist; the cap is for a program that makes them from input. */
const MAX_REMEMBERED = 512;
const remembered = /* @__PURE__ */ new Map<string, string>();

/** The request header that an env key stands for, or "" if it stands for none. */
export function headerOfKey(key: string): string {
  let name = remembered.get(key);
  if (name === undefined) {
    name = key
      .replace(/^HTTP_/, "")
      .toLowerCase()
      .replaceAll("_", "-");
    if (!TOKEN.test(name) || cgiKey(name) !== key) name = "";
    if (remembered.size === MAX_REMEMBERED) remembered.clear();
    remembered.set(key, name);
  }
  return name;
}
