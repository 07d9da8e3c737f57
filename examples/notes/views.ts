import { type Markup, markup } from "edge-rack";
import type { Note } from "./notes.ts";

const HEAD = markup`<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">
  <meta name="color-scheme" content="light dark"><title>Notes</title><h1>Notes</h1>`;

const form = (token: string, action: string, button: string, fields?: Markup) => markup`
  <form method="post" action="${action}" enctype="multipart/form-data">
  <input type="hidden" name="authenticity_token" value="${token}">${fields}<p><button>${button}</button></form>`;

const LOGIN = markup`<p><label>Name <input name="user" required maxlength="64"></label>
  <p><label>Password <input name="password" type="password" required></label>`;

const NEW_NOTE = markup`<p><label>Title <input name="title" required maxlength="200"></label>
  <p><label>Text <textarea name="text"></textarea></label><p><label>File <input name="file" type="file"></label>`;

const item = (token: string, { id, title, text, file }: Note) => markup`<article><h2>${title}</h2><p>${text}</p>
  ${file && markup`<a href="/notes/${id}/file">${file}</a>`}${form(token, `/notes/${id}/delete`, "Delete")}</article>`;

export const loginPage = (token: string, problem?: string) =>
  markup`${HEAD}${problem && markup`<p role="alert">${problem}</p>`}${form(token, "/login", "Log in", LOGIN)}`;

export const notesPage = (token: string, notes: Note[]) => markup`${HEAD}${form(token, "/notes", "Save", NEW_NOTE)}
  ${notes.map((note) => item(token, note))}${form(token, "/token", "API token")}${form(token, "/logout", "Log out")}`;
