import type { D1Database, R2Bucket } from "@cloudflare/workers-types";
import { BadRequest, contentDisposition, type Env, files, type Input } from "edge-rack";
import { r2Source, saveToR2 } from "edge-rack/cloudflare";
import { z } from "zod";

export const NewNote = z.object({ title: z.string().trim().min(1).max(200), text: z.string().max(10_000).default("") });
export const Note = NewNote.extend({ id: z.string(), file: z.string().nullable() }).meta({ id: "Note" });
export type Note = z.output<typeof Note>;

const OWN = "owner = ?1 AND deleted IS NULL";

/** `?1` is the visitor, whom the session or the token has named. */
const query = (env: Env, sql: string, ...values: unknown[]) =>
  (env["fetch.bindings"].DB as D1Database).prepare(sql).bind(env.REMOTE_USER, ...values);

async function one(env: Env, sql: string, ...values: unknown[]): Promise<Note> {
  const row = await query(env, sql, ...values).first();
  if (!row) throw new BadRequest("there is no such note", 404);
  return Note.parse(row);
}

export const list = async (env: Env) =>
  Note.array().parse((await query(env, `SELECT * FROM notes WHERE ${OWN} ORDER BY rowid DESC`).all()).results);

export const find = (env: Env, id: string) => one(env, `SELECT * FROM notes WHERE ${OWN} AND id = ?2`, id);

export const create = (env: Env, { title, text }: z.output<typeof NewNote>) =>
  one(env, "INSERT INTO notes (owner, title, text) VALUES (?1, ?2, ?3) RETURNING *", title, text);

export const remove = (env: Env, id: string) =>
  one(env, `UPDATE notes SET deleted = datetime() WHERE ${OWN} AND id = ?2 RETURNING *`, id);

export const download = files({ source: r2Source("FILES") });

/** The key is the path at which the pages serve it. It is a download, so that an uploaded page never runs here. */
export async function attach(env: Env, { id, name }: { id: string; name: string }, content: Blob | Input) {
  await find(env, id);
  const httpMetadata = { contentDisposition: contentDisposition(name), cacheControl: "private, no-cache" };
  await saveToR2(env, { bucket: "FILES", key: `notes/${id}/file`, content, httpMetadata });
  return one(env, `UPDATE notes SET file = ?3 WHERE ${OWN} AND id = ?2 RETURNING *`, id, name);
}

/** Erases the notes that were deleted a month ago. Files go before their rows, so a failed run leaves no orphan. */
export async function purge({ DB, FILES }: { DB: D1Database; FILES: R2Bucket }): Promise<void> {
  const due = await DB.prepare("SELECT id FROM notes WHERE deleted < datetime('now', '-30 days') LIMIT 1000").raw();
  await FILES.delete(due.map(([id]) => `notes/${id}/file`));
  await DB.prepare("DELETE FROM notes WHERE id IN (SELECT atom FROM json_tree(?))").bind(JSON.stringify(due)).run();
}
