import { readFileSync } from "node:fs";
import { Refusal } from "../errors.ts";

/** The encoding that a file's byte order mark names, or else UTF-8. */
export function encodingOf(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  return bytes[0] === 0xfe && bytes[1] === 0xff ? "utf-16be" : "utf-8";
}

export function decodeFile(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** The part of a file's text that `matters` keeps. It is refused if that is in neither UTF-8 nor UTF-16. */
export function readText(path: string, matters = (text: string): string => text): string {
  const bytes = readFileSync(path);
  const text = matters(decodeFile(bytes));
  // A replacement character that the file does not spell out stands for bytes in some other encoding.
  const unreadable = text.search(encodingOf(bytes) === "utf-8" && !bytes.includes("\ufffd") ? /[\0\ufffd]/ : /\0/);
  if (unreadable >= 0) {
    throw new Refusal(`${path}:${lineAt(text, unreadable)}: this is not UTF-8 text; save the file as UTF-8`);
  }
  return text;
}

/** The script in a `.ru` file. */
export function readScript(path: string): string {
  const script = readText(path, (text) => text.split(/^__END__[ \t]*$/m, 1)[0] ?? "");
  if (script.startsWith("#\\")) {
    throw new Refusal(
      `${path}:1: options on a #\\ line are not read, since a config must mean the same to all that load it. ` +
        "Remove the line and give them to the command, as in `rackup -p 8080`",
    );
  }
  return script;
}

export function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

export function lineAt(text: string, offset: number): number {
  return linesOf(text.slice(0, offset)).length;
}
