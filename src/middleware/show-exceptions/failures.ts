import { describeError } from "../../protocol/errors.ts";
import { builtin } from "../../protocol/runtime.ts";

export interface Frame {
  /** The function, where the engine names one. */
  name: string | undefined;
  /** `file:line:column`, as the engine wrote it. */
  location: string;
  /** False where the frame might be a part of the message, which may quote the client. */
  genuine: boolean;
}

/** One error: the one that was thrown, or one behind it. */
export interface Failure {
  relation: "" | "Caused by" | "Includes";
  kind: string;
  message: string;
  frames: Frame[];
}

const MAX_FAILURES = 9;
const MAX_FRAMES = 50;

/** What was thrown, then its causes and the members of an AggregateError, each once. */
export function failuresOf(thrown: unknown): Failure[] {
  const found = new Map<unknown, Failure>();
  const visit = (error: unknown, relation: Failure["relation"]): void => {
    if (found.has(error) || found.size === MAX_FAILURES) return;
    if (!(error instanceof Error)) {
      found.set(error, { relation, kind: "A value that is not an Error", message: describeError(error), frames: [] });
      return;
    }
    found.set(error, { relation, kind: kindOfError(error), message: String(error.message), frames: framesOf(error) });
    if (error.cause !== undefined) visit(error.cause, "Caused by");
    if (error instanceof AggregateError) for (const member of error.errors) visit(member, "Includes");
  };
  visit(thrown, "");
  return [...found.values()];
}

/** A subclass that sets no name of its own inherits "Error". */
function kindOfError(error: Error): string {
  return String((error.name === "Error" && error.constructor?.name) || error.name);
}

function framesOf(error: Error): Frame[] {
  const stack = String(error.stack ?? "");
  const heading = error.message ? `: ${error.message}\n` : "";
  const start = stack.indexOf(heading);
  // If the message was changed after the stack was taken, the end of the old one can't be told.
  const genuine = (heading !== "" && start >= 0) || /^\w+\n/.test(stack);
  const lines = stack.slice(start < 0 ? 0 : start + heading.length).match(/^[ \t]+at .*/gm) ?? [];
  return lines.slice(0, MAX_FRAMES).map((line) => {
    const text = line.trim().slice("at ".length);
    const open = text.endsWith(")") ? text.indexOf(" (") : -1;
    if (open < 0) return { name: undefined, location: text.replace(/^async /, ""), genuine };
    return { name: text.slice(0, open), location: text.slice(open + 2, -1), genuine };
  });
}

export interface SourceLine {
  number: number;
  text: string;
  /** Whether the frame points at this line. */
  current: boolean;
}

interface FileSystem {
  statSync(path: string | URL): { isFile(): boolean; size: number };
  readFileSync(path: string | URL, encoding: "utf8"): string;
}

interface DenoGlobal {
  permissions: { querySync(request: { name: "read"; path: string | URL }): { state: string } };
}

const CONTEXT_LINES = 5;
const MAX_FILE_BYTES = 4 * 2 ** 20;
/** Only program text, by an absolute path: whatever a stack claims, it can't show /etc/passwd or a .env file. */
const SOURCE_LOCATION = /^((?:file:\/\/\/|\/(?!\/)|[a-z]:\\)[^?#]*\.(?:[cm]?[jt]sx?|ru))(?:\?[^:]*)?:(\d+)(?::\d+)?$/i;

/** Makes a function that gives the lines around a frame, or none where the runtime can't read its file. */
export function sourceReader(): (frame: Frame) => SourceLine[] {
  const files = new Map<string, string[]>();
  return ({ location, genuine }) => {
    const [, file, line] = SOURCE_LOCATION.exec(location) ?? [];
    if (!file || !genuine) return [];
    const lines = files.get(file) ?? readLines(file);
    files.set(file, lines);
    const current = Number(line);
    if (current > lines.length) return [];
    const first = Math.max(current - CONTEXT_LINES, 1);
    return lines
      .slice(first - 1, current + CONTEXT_LINES)
      .map((text, index) => ({ number: first + index, text, current: first + index === current }));
  };
}

function readLines(file: string): string[] {
  try {
    const path = file.startsWith("file:") ? new URL(file) : file;
    // Without the permission, Deno would stop the server to ask for it at the terminal.
    const { Deno } = globalThis as { Deno?: DenoGlobal };
    if (Deno && Deno.permissions.querySync({ name: "read", path }).state !== "granted") return [];
    const fs = builtin<FileSystem>("node:fs");
    const stats = fs?.statSync(path);
    if (!fs || !stats?.isFile() || stats.size > MAX_FILE_BYTES) return [];
    return fs.readFileSync(path, "utf8").trimEnd().split(/\r?\n/);
  } catch {
    return [];
  }
}
